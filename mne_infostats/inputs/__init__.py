"""Internal: from MNE objects to trials, predictors, named axes and adjacency."""
