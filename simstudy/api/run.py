"""Running a study."""

import errno
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Positive, validate_value
from simstudy.study.load import Study, StudySource, load_study

if TYPE_CHECKING:
    from simstudy.api.results import Results


def run(
    study: StudySource | Study,
    *,
    out: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    estimator: str | Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    fresh: bool = False,
    cluster: str | None = None,
    shard: str | tuple[int, int] | None = None,
    time_limit: float | None = None,
    report: bool = True,
    progress: bool = True,
) -> "Results":
    """Compute what the results folder lacks, and write its summaries and report.

    Args:
        study: a YAML file, a shipped study's name, or the same content as a dict.
        out: the results folder; by default results/<name>.
        replicates: in place of the study's `replicates` or `precision`.
        seed: in place of the study's.
        estimator: in place of the first method's, and of its options.
        options: added to the first method's.
        jobs: worker processes; by default one for each core. No result depends on it.
        fresh: recompute everything. The earlier results move to earlier/ in the folder.
        cluster: the address of a Dask scheduler to run on.
        shard: "I/K" computes the Ith of K parts, for `merge` to join, and writes no summary.
        time_limit: seconds for one method on one sample, in place of the study's.
        report: whether to draw the figures and write report.html.
        progress: whether to show a progress bar.
    """
    loaded = _with_time_limit(load_study(study, replicates, seed, estimator, options), time_limit)

    # A mistake in the study has been reported by now, without waiting for these.
    from simstudy.runner.engine import Engine
    from simstudy.runner.folder import claim
    from simstudy.runner.progress import Progress
    from simstudy.runner.resolve import manifest_of
    from simstudy.runner.shards import parse_shard, share

    part = None if shard is None else parse_shard(shard)
    if part and loaded.spec.precision:
        raise InputError("a shard cannot run to a precision; give it a number with --replicates")
    name = loaded.spec.name + (f"-shard-{part[0]}-of-{part[1]}" if part else "")
    folder = Path("results", name) if out is None else Path(out).expanduser()
    teller = Progress(progress)
    engine = Engine(loaded, jobs, cluster, teller)
    manifest = manifest_of(loaded, folder).model_copy(update={"shard": part})
    with writing(folder), claim(folder, manifest, teller.say, fresh) as store:
        wanted = {s.number: share(s.replicates, part) for s in manifest.scenarios}
        engine.fill(store, wanted, announce=True)

        from simstudy.api.precision import run_to_precision
        from simstudy.api.results import Results
        from simstudy.base.csvfile import write_csv
        from simstudy.study.truths import true_curves

        if loaded.spec.precision:
            run_to_precision(loaded.spec.precision, engine, store, teller)
        results = Results(store)
        (folder / "true_curves.csv").unlink(missing_ok=True)
        if len(curves := true_curves(loaded)):
            write_csv(folder / "true_curves.csv", curves)
        if part is None:
            results.write_all(report)
            for message in _unused_truths(loaded, results):
                teller.say_once(message, message)
    return results


def _unused_truths(study: Study, results: "Results") -> Iterator[str]:
    """A method's targets are known only once it has run."""
    for method in (method for setting in study.settings for method in setting.methods):
        if isinstance(method.truth, Mapping):
            seen = results.targets.loc[results.targets["method"] == method.label, "target"].unique()
            for name in method.truth.keys() - set(seen):
                yield f"methods.{method.label}.truth: {unknown('target', name, seen)}"


def _with_time_limit(study: Study, seconds: float | None) -> Study:
    if seconds is None:
        return study
    try:
        limit = validate_value(Positive, seconds)
    except InputError as error:
        raise InputError(f"the time limit {error}") from None
    return replace(study, spec=study.spec.model_copy(update={"time_limit": limit}))


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a full or read-only disk into a message that says how to go on."""
    try:
        yield
    except OSError as error:
        if error.errno not in _OF_THE_DISK:
            raise
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. What was stored is safe: once that is "
            "mended, the same command goes on from there."
        ) from None


_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)
