"""MAX-SAT and set cover: bits under weighted and hard clauses."""
