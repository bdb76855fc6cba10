"""The comparison of latencies."""
