"""The group test of scores that were computed elsewhere."""
