import numpy as np
import pytest
from scipy import stats

from simstudy import InputError
from simstudy.performance.baseline import compare_with_baseline
from simstudy.performance.criteria import Criteria
from simstudy.performance.earlier import open_baseline
from tests.performance.folders import outcome, rows

N = 400
B, NOISE = np.random.default_rng(4).normal(size=(2, N))
NUMBER = np.arange(1, N + 1)


def method(**changes):
    return {"m": rows(**{"n": N, "estimate": B, "se": 1.0, "truth": 0} | changes)}


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("before")
    outcome(folder, method()).write()
    return folder


def compare(tmp_path, baseline, *scenarios, **settings):
    now = outcome(tmp_path / "now", *scenarios, **settings)
    return compare_with_baseline(now, open_baseline(baseline), Criteria(false_alarm=0.01))


def changed(found):
    return set(found.verdicts.query("verdict == 'changed'").measure)


@pytest.mark.parametrize("form", ["", "summary.csv"])
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"estimate": B + 1e-12}, "identical"),
        ({"estimate": B + 1e-5}, "moved"),
        ({"estimate": B + 0.01 * NOISE}, "moved"),
        ({"estimate": B + 0.5}, "changed"),
        ({"se": 0.9}, "changed"),
        ({"se": np.nan}, "changed"),
        ({"failure": np.where(NUMBER % 10, None, "no")}, "changed"),
        ({"target": "", "failure": "no"}, "changed"),
        ({"target": "renamed"}, "changed"),
    ],
)
def test_verdicts(tmp_path, before, form, changes, verdict):
    found = set(compare(tmp_path, before / form, method(**changes)).verdicts.verdict)
    assert next(v for v in ("changed", "moved", "identical") if v in found) == verdict


def test_pairing_finds_what_a_summary_cannot(tmp_path, before):
    shifted = method(estimate=B + 0.02 + 0.02 * NOISE)
    found = compare(tmp_path / "a", before, shifted)
    assert "bias" in changed(found)
    paired_t = stats.ttest_rel(shifted["m"]["estimate"], B).pvalue
    assert found.verdicts.set_index("measure").p_value["bias"] == pytest.approx(
        paired_t, rel=1e-6, abs=0
    )
    assert not changed(compare(tmp_path / "b", before / "summary.csv", shifted))


def test_rates_get_mcnemars_exact_test(tmp_path, before):
    found = compare(tmp_path, before, method(se=0.9)).verdicts.set_index("measure")
    lost = np.count_nonzero((np.abs(B) > 0.9 * 1.959964) & (np.abs(B) < 1.959964))
    assert found.p_value["coverage"] == pytest.approx(2 * 0.5**lost)
    assert found.z["coverage"] < 0


def test_numbers_that_go_missing_are_a_change(tmp_path, before):
    found = compare(tmp_path, before, method(se=np.where(NUMBER % 4, 1, np.nan)))
    assert changed(found) == {"failure"}


def test_the_replicates_that_moved_most_are_named(tmp_path, before):
    estimate = B + 0.3 * (NUMBER == 7) - 0.9 * (NUMBER == 200) + 0.001 * (NUMBER == 9)
    failure = np.where(NUMBER == 30, "no", None)
    found = compare(tmp_path, before, method(estimate=estimate, failure=failure))
    assert found.moved[["replicate", "quantity"]].values.tolist() == [
        [30, "failed"],
        [200, "estimate"],
        [7, "estimate"],
    ]
    assert found.verdicts.note[0] == "4 of 400 replicates moved"
    assert found.moved.replay[1].endswith("--scenario 1 --replicate 200 --method m")


@pytest.mark.parametrize("form", ["", "summary.csv"])
def test_scenarios_match_by_value_and_not_by_number(tmp_path, form):
    one, two = method(), method(estimate=B + 1)
    a, b, c = ({"case": "null", "n": n} for n in (1, 2.5, 3))
    outcome(tmp_path / "old", one, two | {"gone": one["m"]}, values=[a, b]).write()
    found = compare(tmp_path, tmp_path / "old" / form, two, two, values=[b, c])
    assert found.verdicts.groupby("scenario").verdict.agg(set).tolist() == [{"identical"}, {"new"}]
    assert len(found.notes) == 2


def test_a_baseline_with_nothing_in_common_is_refused(tmp_path, before):
    with pytest.raises(InputError, match="no method in common"):
        compare(tmp_path, before, {"other": method()["m"]})
    with pytest.raises(InputError, match="holds neither"):
        open_baseline(tmp_path)
    with pytest.raises(InputError, match="is not a summary"):
        open_baseline(before / "scenarios.csv")


def test_two_methods_side_by_side(tmp_path):
    gap = 0.1 * NOISE - 5 * (NUMBER == 11)
    other = rows(estimate=B + gap, se=1.0, target="b", failure=np.where(NUMBER > 396, "no", None))
    result = outcome(tmp_path, method() | {"other": other}, compare=[("m", "other")])
    found = result.comparisons.set_index("quantity")
    assert tuple(
        found.loc["estimate", ["difference", "mcse", "n_used", "largest", "replicate"]]
    ) == (pytest.approx((gap[:396].mean(), stats.sem(gap[:396]), 396, gap[10], 11)))
    assert found.difference["failed"] == 0.01
    assert (found.largest["se"], found.replay["se"]) == (0, "")
