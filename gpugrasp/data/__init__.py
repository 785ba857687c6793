"""The user's data: labels, numbers, distances, files and tables."""
