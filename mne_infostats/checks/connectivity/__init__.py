"""The checks of the assumptions of connectivity, one in each file."""
