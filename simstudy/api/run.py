"""Running a study."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.runner.writing import writing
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

    Returns:
        The results: `summary` has the measures, and `replicates` has every estimate.

    Examples:
        The true log hazard ratio is log(0.5):

        >>> results = simstudy.run(study, out="trial", replicates=10, **quietly)
        >>> rows = results.replicates.query("target == 'log_hr'")
        >>> len(rows), rows["truth"].round(3).unique().tolist()
        (10, [-0.693])
    """
    with waiting.watch(progress):
        loaded = load_study(study, replicates, seed, estimator, options)

    # A mistake in the study has been reported by now, without waiting for these.
    from simstudy.runner.engine import Engine
    from simstudy.runner.folder import claim
    from simstudy.runner.progress import Progress
    from simstudy.runner.resolve import manifest_of, with_time_limit
    from simstudy.runner.shards import parse_shard, share

    loaded = with_time_limit(loaded, time_limit)
    part = None if shard is None else parse_shard(shard)
    if part and loaded.spec.precision:
        raise InputError("a shard cannot run to a precision; give it a number with --replicates")
    name = loaded.spec.name + (f"-shard-{part[0]}-of-{part[1]}" if part else "")
    folder = Path("results", name) if out is None else Path(out).expanduser()
    teller = Progress(progress)
    engine = Engine(loaded, jobs, cluster, teller)
    with waiting.watch(progress):
        manifest = manifest_of(loaded, folder).model_copy(update={"shard": part})
    claimed = claim(folder, manifest, teller.say, fresh, engine.recheck)
    with waiting.watch(progress), writing(folder), claimed as store:
        wanted = {s.number: share(s.replicates, part) for s in manifest.scenarios}
        engine.fill(store, wanted, announce=True)

        from simstudy.api.results import STUDIES, Results
        from simstudy.performance.own_measures import write_own_measures
        from simstudy.planning.precision import run_to_precision
        from simstudy.report.printout import keep_printout, kept_printout
        from simstudy.report.remarks import unused_truths

        if loaded.spec.precision:
            run_to_precision(loaded.spec.precision, engine, store, teller, loaded.measures)
        if part is None:
            write_own_measures(store, loaded.measures)
        results = Results(store)
        STUDIES[results] = loaded
        _write_true_curves(loaded, folder / "true_curves.csv")
        if part is None:
            if kept_printout(store, report) is None:
                results.write_all(report)
                keep_printout(results, report)
            for message in unused_truths(loaded, results):
                teller.say_once(message, message)
    return results


def _write_true_curves(study: Study, path: Path) -> None:
    from simstudy.base.csvfile import rows_text
    from simstudy.runner.report_files import write_if_changed
    from simstudy.study.truths import true_curves

    names, rows = true_curves(study)
    if rows:
        write_if_changed(path, rows_text(names, rows))
    else:
        path.unlink(missing_ok=True)
