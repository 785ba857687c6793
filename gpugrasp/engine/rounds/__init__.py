"""The bookkeeping of a run, for a group of instances at once."""
