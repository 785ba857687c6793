"""Relinking: section 4 of the chapter."""
