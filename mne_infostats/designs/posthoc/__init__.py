"""Contrasts between the levels of a factor, in the model of the ANOVA."""
