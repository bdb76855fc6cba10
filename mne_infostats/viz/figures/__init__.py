"""Whole figures, each of which arranges panels for one kind of result."""
