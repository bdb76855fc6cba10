"""Internal: measures of dependence between signals and a predictor."""
