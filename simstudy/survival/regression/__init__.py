"""Cox and parametric regression."""

__all__: list[str] = []
