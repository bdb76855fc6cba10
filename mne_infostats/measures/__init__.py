"""Internal: statistics of one set of trials, on arrays alone."""
