"""The GRASP loop, its plan, the bookkeeping of a round, and what the host remembers."""
