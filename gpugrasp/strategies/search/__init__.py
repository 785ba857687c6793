"""The local searches. All but adaptive.py and weighting.py are from section 1 of the chapter."""
