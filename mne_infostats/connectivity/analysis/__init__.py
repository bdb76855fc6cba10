"""Internal: how the estimates and tests of connectivity are put together."""
