"""What the host remembers from round to round."""
