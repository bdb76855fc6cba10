"""Regression and the analysis of variance, on one two-level model."""
