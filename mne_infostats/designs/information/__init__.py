"""The tests of information, and of a difference in it."""
