"""Linear decoders that are fitted to many labellings at the price of one."""
