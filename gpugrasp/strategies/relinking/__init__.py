"""The ways to combine two solutions. path.py holds those of section 4 of the chapter."""
