"""The covariates: their joint distribution, and their effects on the hazard."""
