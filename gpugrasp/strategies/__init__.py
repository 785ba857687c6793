"""Constructions, local searches and relinkings, and the steps that they share."""
