"""The test of decoding."""
