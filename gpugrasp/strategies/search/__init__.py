"""Local searches: section 1 of the chapter, one search a file."""
