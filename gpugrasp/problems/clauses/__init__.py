"""Bits under weighted and hard clauses, which MAX-SAT and set cover share."""
