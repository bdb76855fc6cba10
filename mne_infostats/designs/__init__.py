"""Internal: a folder for each kind of test, and the run that they share."""
