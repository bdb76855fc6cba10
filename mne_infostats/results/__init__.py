"""Internal: the result object, its table, its file and its MNE forms."""
