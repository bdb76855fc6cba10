"""The forecast of a one-sample test's power, from the noise of a pilot study."""
