"""Weights for treatment and censoring, and the risks that are adjusted with them."""
