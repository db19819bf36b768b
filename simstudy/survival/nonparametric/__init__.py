"""Curves, quantiles and tests that assume no model."""

__all__: list[str] = []
