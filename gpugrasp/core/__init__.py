"""The protocols between problems and strategies, and the context in which the two meet."""
