"""The sentences about a result, with one file for each design."""
