"""The shapes that a solution can have. Each owns its validity, distance and ground set."""
