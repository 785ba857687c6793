"""Randomised greedy constructions: section 3 of the chapter, one scheme a file."""
