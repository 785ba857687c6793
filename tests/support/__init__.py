"""Instances, independent truth and helpers that the tests share."""
