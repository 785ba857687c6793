"""Generalised assignment, linear and quadratic."""
