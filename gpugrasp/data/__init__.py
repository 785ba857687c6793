"""Checks and converts the user's data: labels, numbers, distances, graphs and files."""
