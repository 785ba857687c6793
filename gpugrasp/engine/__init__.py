"""The GRASP loop, which is in solver.py, with its plan and what the host remembers."""
