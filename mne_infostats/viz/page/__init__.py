"""Lays out, fits, colours and shows any panel. It knows of no result."""
