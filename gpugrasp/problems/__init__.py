"""A folder for each problem, or for problems that share a model."""
