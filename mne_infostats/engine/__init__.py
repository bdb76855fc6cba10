"""Internal: resampling, group models, clusters and p-values, on arrays alone."""
