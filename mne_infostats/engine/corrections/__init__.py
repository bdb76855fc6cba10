"""Internal: corrections for multiple comparisons, one in each file."""
