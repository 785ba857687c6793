"""The quadratic function of bits that max-cut and QUBO share."""
