"""A GPU made of host threads, and a stand-in for CuPy that launches into it."""
