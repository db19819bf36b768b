"""The sample size, or other parameter, at which a measure reaches a goal."""

from collections.abc import Sequence

from simstudy.planning.solve import Question, Solution, method_to_solve, solve_study
from simstudy.study.load import StudySource, load_study


def solve(
    study: StudySource,
    *,
    goal: float,
    vary: str = "n",
    measure: str = "rejection",
    method: str | None = None,
    target: str | None = None,
    between: Sequence[float] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = True,
) -> Solution:
    """Find, in each of a study's scenarios, the value of `vary` at which `measure` equals `goal`.

    Args:
        study: a YAML file, a shipped study's name, or a dict.
        goal: the wanted value of the measure, such as a power of 0.9.
        vary: a dotted path, as in `grid`: `n`, `cutoff.events`, `arms.treated.hazard_ratio`.
            `looks.events` is the last look's events, with the other looks in proportion.
        measure: it must rise or fall steadily with the parameter.
        method: a label; needed if the study has several.
        target: by default the method's main one.
        between: the range to search. For a count, the search can begin at the study's own value.
        replicates: for each of the seven points of the final fit.
        seed: in place of the study's.
        jobs: worker processes.
        cluster: the address of a Dask scheduler.
        progress: whether to report each point as it is simulated.

    Returns:
        `solutions`, with a row for each scenario, and `evaluations`, with each simulated point.

    Examples:
        The subjects for a power of 80%. Schoenfeld's approximation gives 66:

        >>> found = simstudy.solve(study, goal=0.8, replicates=500, jobs=1, progress=False)
        >>> found.solutions["solution"].round(-1).tolist()
        [70.0]
    """
    loaded = load_study(study, replicates, seed)
    label = method_to_solve(loaded, method)
    question = Question(vary=vary, goal=goal, measure=measure, method=label, target=target)
    return solve_study(loaded, question, between, jobs, cluster, progress)
