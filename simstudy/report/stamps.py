"""Hashes of what the figures and the page are made from. While they hold, nothing is redrawn."""

import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.base.fingerprint import digest
from simstudy.base.loaded import code_hash, own_version

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome
    from simstudy.runner.store import Store

_DRAWN = {"varied": True, "along": True, "scenarios": {"__all__": {"values", "content"}}}


def chunk_names(store: "Store") -> list[str]:
    """A chunk's name holds its checksum, so the names stand for every replicate."""
    return [chunk.path.name for cell in store.manifest.cell_keys() for chunk in store.chunks(*cell)]


def figures_stamp(outcome: "Outcome") -> str:
    from simstudy.report.cells import cells_of
    from simstudy.report.gallery import measures_drawn

    store, manifest = outcome.store, outcome.manifest
    curves = store.folder / "true_curves.csv"
    return digest(
        chunk_names(store),
        manifest.model_dump_json(include=_DRAWN),  # type: ignore[arg-type]
        _of_frame(cells_of(outcome)),
        _of_frame(outcome.verdicts.drop(columns=["source", "note"])),
        hashlib.sha256(curves.read_bytes()).hexdigest() if curves.is_file() else "",
        measures_drawn(outcome),
    )


def page_stamp(outcome: "Outcome", figures: str) -> str:
    from simstudy.report.tables.layout import lay_out

    return digest(
        figures,
        outcome.manifest.model_dump_json(),
        repr(lay_out(outcome)),
        _of_frame(outcome.verdicts),
    )


@cache
def code_stamp() -> str:
    """Of simstudy's own source and templates."""
    templates = sorted((Path(__file__).parent / "templates").iterdir())
    return digest(own_version(), *(code_hash(path.read_bytes()) for path in templates))


def _of_frame(frame: "pd.DataFrame") -> str:
    return hashlib.sha256(repr(frame.to_dict("list")).encode()).hexdigest()
