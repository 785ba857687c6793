"""Whole runs: set-up, the loop over rounds, and the result."""
