"""Internal: checks of what a test assumes, one in each file."""
