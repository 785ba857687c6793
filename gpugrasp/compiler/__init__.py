"""Translates plain Python functions of one solution to C++."""
