"""p-median and uncapacitated facility location."""
