"""Max-sum and max-min diversity."""
