"""Nothing that a release offered is gone, and the same study and seed give the same figures.

The expected values were written by record.py under that release's own code.
"""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from simstudy.plugins.lookup import built_in_names
from tests.release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.txt"))

# 792de79 gave these cells a true value that they do not estimate: the arms' hazards are not
# proportional, so the fitted model is not the true one. Their estimates are still held.
HAD_A_WRONG_TRUTH = {
    "every_scenario_key": {(8, "cox", "coefficient[x]"), (12, "cox", "coefficient[x]")},
}
NEED_A_TRUTH = ["truth", "covered", "miss_low", "miss_high"]


def without_wrong_truths(then, study):
    cells = then.index.to_frame()[["scenario", "method", "target"]].itertuples(index=False)
    wrong = [tuple(cell) in HAD_A_WRONG_TRUTH.get(study.stem, ()) for cell in cells]
    if "measure" in then.index.names:
        return then[[not each for each in wrong]]
    then.loc[wrong, NEED_A_TRUTH] = float("nan")
    return then


def calls(lines):
    """Each name's arguments; none for a name that is not called."""
    parts = (line.partition("(") for line in lines)
    return {name: [a for a in rest[:-1].split("; ") if a] for name, _, rest in parts}


def breaks(then, now):
    """The arguments of a released call that today's signature would not take in the same way."""
    bare = [argument.lstrip("*") for argument in now]
    for place, argument in enumerate(then):
        kept = bare if argument[0] == "*" else now[place : place + 1]
        old = argument.lstrip("*")
        if not any(new == old or new.startswith(f"{old}=") for new in kept):
            yield argument
    known = [argument.lstrip("*").partition("=")[0] for argument in then]
    yield from (f"{new} is required" for new in bare if "=" not in new and new not in known)


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (["data", "arm=0", "extra=1", "*level=0.95", "*more=None"], []),
        (["data=None", "arm=0", "level=0.95"], []),
        (["data", "extra=1", "arm=0", "*level=0.95"], ["arm=0"]),
        (["data", "arm=0", "*level=0.9"], ["*level=0.95"]),
        (["data", "arm=0", "*level=0.95", "*rng"], ["rng is required"]),
    ],
)
def test_what_counts_as_a_break(now, broken):
    assert list(breaks(["data", "arm=0", "*level=0.95"], now)) == broken


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_released_name_and_call_still_works(release):
    then = calls((release / "names.txt").read_text(encoding="utf-8").splitlines())
    now = calls(record.public_names())
    assert sorted(then.keys() - now.keys()) == []
    assert [(name, lost) for name in then for lost in breaks(then[name], now[name])] == []


@pytest.mark.parametrize("study", record.STUDIES, ids=lambda path: path.stem)
def test_the_figures_are_those_of_each_release(study, tmp_path):
    pinned = 0
    for kind, now in record.figures(study, tmp_path).items():
        for file in Path(__file__).parent.glob(f"*/{study.stem}.{kind}.csv.gz"):
            then = pd.read_csv(file).fillna({"target": ""}).set_index(now.index.names)
            then = without_wrong_truths(then, study)
            # A later release may add rows, such as those of a new measure.
            same_rows = now.reindex(then.index)[then.columns]
            pd.testing.assert_frame_equal(
                same_rows, then, check_dtype=False, check_index_type=False, rtol=1e-8, atol=1e-10
            )
            pinned += 1
    assert pinned >= 2


def test_the_studies_use_every_option_of_every_released_estimator():
    released = calls((RELEASES[-1] / "names.txt").read_text(encoding="utf-8").splitlines())
    study = yaml.safe_load((Path(__file__).parent / "every_estimator.yaml").read_text())
    methods = [m if isinstance(m, dict) else {"estimator": m} for m in study["methods"].values()]
    used = {(method["estimator"], key) for method in methods for key in method}
    offered = {
        (name, argument.lstrip("*").partition("=")[0])
        for name in built_in_names()
        for argument in released.get(f"estimator {name}", ())
    }
    assert len(offered) > 100
    assert {pair for pair in offered - used if pair[1] not in ("data", "alpha", "rng")} == set()
