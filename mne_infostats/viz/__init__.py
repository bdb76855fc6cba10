"""Internal: figures drawn from a result."""
