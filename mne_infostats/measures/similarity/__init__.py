"""Distances between patterns, and their correlations with models."""
