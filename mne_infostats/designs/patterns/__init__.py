"""Tests that take many channels together: decoding and representational similarity."""
