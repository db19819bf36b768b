"""Hazards, covariates, accrual and censoring: draws a sample, and knows the truth."""
