"""Runs instances from set-up to result, alone or in batches, and stores their state and results."""
