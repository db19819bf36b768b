"""A table's layout, as a study states it under `tables`."""

from collections.abc import Sequence

from simstudy.base.spec import Spec


class TableSpec(Spec):
    """One table."""

    title: str = ""
    rows: list[str] | None = None
    columns: list[str] | None = None
    measures: list[str] | None = None
    methods: list[str] | None = None
    targets: list[str] | None = None


def check_table(table: TableSpec, varied: Sequence[str], methods: Sequence[str]) -> None:
    """Refuse a layout that names what the study does not have."""
