"""A study's own measures, each method's time, and the measures of the samples."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError
from simstudy.base.usercode import find_function
from simstudy.performance.outcome import Outcome
from simstudy.performance.own_measures import RESAMPLES, write_own_measures
from simstudy.runner.task import Timing
from simstudy.study.load import load_study
from tests.performance.folders import figures, outcome, rows, stack
from tests.studies_kit import noise, run, study, summary_bytes, write

N = 400
NUMBER = np.arange(1, N + 1)
B = np.random.default_rng(2).normal(size=N)


def with_own(folder, method, expect=(), **functions):
    written = {"measures": dict.fromkeys(functions, "")}
    store = outcome(folder, {"m": method}, study=written, expect=list(expect)).store
    write_own_measures(store, {name: find_function(f, folder) for name, f in functions.items()})
    return Outcome(store)


def average(table):
    return table.estimate.sum() / len(table)


def test_an_own_mean_has_the_value_and_mcse_of_algebra(tmp_path):
    failure = np.where(NUMBER % 4, None, "no")
    method = rows(estimate=np.where(NUMBER % 4, B, np.nan), failure=failure)
    found = figures(with_own(tmp_path, method, average=average), "m")
    answered = B[NUMBER % 4 > 0]
    assert list(found.index[-2:]) == ["average", "failure"]
    assert tuple(found.loc["average", ["value", "n_used", "n_failed"]]) == pytest.approx(
        (answered.mean(), 300, 100)
    )
    # The resampled SE of a mean is sd / sqrt(n), with a relative error of 1 / sqrt(2 resamples).
    exact = answered.std() / 300**0.5
    assert found.mcse["average"] == pytest.approx(exact, rel=3 / (2 * RESAMPLES) ** 0.5)


def test_an_own_measure_appears_where_it_applies_and_may_change_its_rows(tmp_path):
    def spoiling(table):
        table["estimate"] += 1
        return table.estimate.mean()

    method = stack(rows(estimate=B[:9], target="b"), rows(p_value=B[:9] ** 2 / 9, target="test"))
    summary = with_own(tmp_path, method, first=spoiling, second=spoiling).summary
    own = summary[summary.measure.isin(["first", "second"])]
    assert list(own.target) == ["b", "b"]
    assert list(own.value) == pytest.approx([B[:9].mean() + 1] * 2)


def test_wild_replicates_decide_an_own_measure_too(tmp_path):
    def middle(table):
        return table.estimate.median()

    expect = [{"method": "m", "measure": name, "value": 0} for name in ("average", "middle")]
    method = rows(estimate=np.where(NUMBER == 5, 900, B))
    result = with_own(tmp_path, method, expect, average=average, middle=middle)
    assert list(result.verdicts.verdict) == ["inconclusive", "pass"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda table: table.estimat.mean(), r"measures.f, on .* line \d+: AttributeError"),
        (lambda table: table.estimate, "should return one number, but gave a Series"),
    ],
)
def test_a_broken_measure_is_named(tmp_path, function, message):
    with pytest.raises(InputError, match=message):
        with_own(tmp_path, rows(estimate=B), f=function)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measures": {"Bias": average}}, "name of a built-in"),
        ({"measures": {"$x$": average}}, "begins with a letter"),
        ({"measures": {"w": "mine.R:w"}}, "a Python function"),
        ({"measures": {"w": lambda table, truth: 0}}, "should take one argument"),
        ({"measures": {"worst": average}, "tables": {"measures": "wurst"}}, "mean 'worst'"),
        ({"precision": {"measure": "seconds", "mcse": 1}}, "only in `tables`"),
        ({"tables": {"measures": "events"}}, "only in `expect`"),
        ({"tables": {"measures": "integrated_mse"}}, "add them to the study"),
        ({"expect": [{"measure": "bias", "value": 0}]}, "'method' is missing"),
        ({"expect": [{"measure": "censored_share", "value": 30}]}, "write 30%"),
    ],
)
def test_mistakes_are_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(study(**keys))


@pytest.mark.slow
def test_an_own_measure_serves_everywhere_and_a_report_runs_no_user_code(tmp_path):
    code = write(
        tmp_path / "mine.py",
        'def size(rows):\n    """Mean |b|."""\n    return rows.estimate.abs().mean()\n',
    )
    source = study(
        methods={"m": {"estimator": noise}},
        measures={"size": f"{code}:size"},
        precision={"measure": "size", "mcse": 0.03, "min": 100},
        expect=[{"method": "m", "measure": "size", "value": (2 / np.pi) ** 0.5}],
        tables={"measures": ["size", "seconds"]},
    )
    results = run(source, tmp_path / "out")
    size = figures(results, "m").loc["size"]
    # Algebra: |b| has variance 1 - 2 / pi, so an MCSE of 0.03 takes 404 replicates.
    assert size.mcse <= 0.03 and size.n_used == pytest.approx(404, rel=0.4)
    assert list(results.verdicts.verdict) == ["pass"]
    assert "size" in repr(results) and "Time per replicate" in repr(results)
    before = summary_bytes(results.folder)
    assert summary_bytes(run(source, tmp_path / "out").folder) == before
    code.unlink()
    simstudy.load(results.folder).write_all(report=False)
    assert summary_bytes(results.folder) == before and b"seconds" not in before


def test_the_samples_of_a_batch_are_one_reading_of_the_time(tmp_path):
    """Two batches of two, at 1 s and 3 s a sample: the sd of the two readings, over sqrt(2)."""
    store = outcome(tmp_path, {"m": rows(estimate=B[:4])}).store
    store.ledger.add_time(store.key(1, "m"), Timing(4, 1 + 1 + 3 + 3, 1 + 1 + 9 + 9, shared=2))
    (row,) = Outcome(store).timing.itertuples()
    assert (row.value, row.mcse, row.n_used) == (2, 1, 4)


def test_time_per_replicate_equals_algebra(tmp_path):
    store = outcome(tmp_path, {"m": rows(estimate=B[:3])}, tables=[{"measures": ["seconds"]}]).store
    store.ledger.add_time(store.key(1, "m"), Timing(3, 1 + 2 + 6, 1 + 4 + 36))
    Outcome(store).write()
    (row,) = pd.read_csv(tmp_path / "timing.csv").itertuples()
    assert (row.method, row.value, row.mcse, row.n_used) == (
        "m",
        3,
        pytest.approx((7 / 3) ** 0.5),
        3,
    )


def test_expect_checks_the_samples(tmp_path):
    # Algebra: with rates 0.1 and 0.07, censoring at rate 0.05 comes first in 1/3 and 5/12.
    share = (1 / 3 + 5 / 12) / 2
    expect = [
        {"measure": "censored_share", "value": f"{share:%}"},
        {"measure": "events", "value": 30 * (1 - share), "method": "noise"},
        {"measure": "subjects", "value": 30},
        {"measure": "events", "value": 22},
        {"measure": "subjects", "min": 31},
    ]
    verdicts = run(study(expect=expect), tmp_path).verdicts
    assert list(verdicts.verdict) == ["pass", "pass", "pass", "fail", "fail"]
