"""The axes of a map, its regions, and which points are neighbours."""
