"""What a run says at its end, since it is known only once the methods have run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from simstudy.base import waiting
from simstudy.base.errors import unknown
from simstudy.performance.outcome import Outcome
from simstudy.study.load import Study


def unused_truths(study: Study, outcome: Outcome) -> Iterator[str]:
    """The true values that a study gives for targets that the method does not have."""
    methods = {id(method): method for setting in study.settings for method in setting.methods}
    for method in methods.values():
        if isinstance(method.truth, Mapping):
            seen = outcome.targets.loc[outcome.targets["method"] == method.label, "target"].unique()
            for name in method.truth.keys() - set(seen):
                yield f"methods.{method.label}.truth: {unknown('target', name, seen)}"


def total_failures(outcome: Outcome) -> str:
    """One line that names the methods which never answered, in some scenario or in all."""
    ran, failed = defaultdict(list), defaultdict(list)
    for number, label in waiting.counted(outcome.manifest.cell_keys(), "Looking for failures"):
        tables = outcome.store.tables(number, label, ["replicate", "failure"])
        answers = (table["failure"].null_count for table in tables)
        if (first := next(answers, None)) is not None:
            ran[label].append(number)
            if not first and not any(answers):
                failed[label].append(number)
    return " ".join(
        f"Method '{label}' failed on every replicate{_where(numbers, ran[label])}."
        for label, numbers in failed.items()
    )


def _where(numbers: list[int], among: list[int]) -> str:
    if numbers == among:
        return ""
    if len(numbers) > 5:
        return f" of {len(numbers)} scenarios"
    return f" of scenario{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
