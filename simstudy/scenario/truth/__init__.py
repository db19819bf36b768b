"""True values: curves averaged over covariates, hazard ratios and the share censored."""
