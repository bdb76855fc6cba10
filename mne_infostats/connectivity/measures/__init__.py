"""Internal: the measures that only connectivity uses, on arrays alone."""
