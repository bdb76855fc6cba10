"""Internal: vector autoregressive models, on arrays alone and in float64."""
