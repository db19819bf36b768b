"""Covariate-adjusted survival curves and their bands."""

__all__: list[str] = []
