"""Internal: t and F of linear models and contrasts."""
