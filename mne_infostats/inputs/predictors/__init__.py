"""From columns, events and formulas to the values that a test models."""
