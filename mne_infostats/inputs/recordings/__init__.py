"""One subject's signals, from each kind of object or file."""
