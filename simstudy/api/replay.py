"""Replaying one replicate of a results folder."""

from collections.abc import Callable
from pathlib import Path

from simstudy.api.results import STUDIES, Folder, Results
from simstudy.runner.replay import Replay, replay_stored
from simstudy.runner.store import Store
from simstudy.study.load import StudySource, load_study
from simstudy.survival.sample import Sample


def replay(
    folder: Folder | Results,
    scenario: int,
    replicate: int,
    *,
    method: str | None = None,
    study: StudySource | None = None,
    on_sample: Callable[[Sample], None] | None = None,
) -> Replay:
    """Draw a stored replicate's sample again, and run its methods, or one of them.

    Args:
        folder: a results folder, or what `run` returned, which knows the study's local functions.
        scenario: its number, from 1, as is the replicate's.
        study: as for `run`, in place of the stored one: to supply local functions, or mended ones.
            The seed stays the stored one.
        on_sample: gets the sample before any method can hang or crash.

    Returns:
        The `sample`, the methods' `estimates`, and the `tracebacks` of those that fail.

    Examples:
        >>> results = simstudy.run(study, out="trial", **quietly)
        >>> again = simstudy.replay(results, scenario=1, replicate=7)
        >>> stored = results.replicates.query("replicate == 7")
        >>> len(again.sample), again.estimates["estimate"].tolist() == stored["estimate"].tolist()
        (50, True)
    """
    store = Store(folder.folder if isinstance(folder, Results) else Path(folder))
    known = STUDIES.get(folder) if isinstance(folder, Results) else None
    whole = known if study is None else load_study(study)
    return replay_stored(store, scenario, replicate, method, whole, on_sample)
