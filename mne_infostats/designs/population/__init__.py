"""Each subject's own test, and the prevalence of an effect."""
