import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import InputError
from simstudy.performance.baseline import compare_with_baseline
from simstudy.performance.baseline_file import read_baseline_file, write_baseline_file
from simstudy.performance.criteria import Criteria
from simstudy.performance.earlier import open_baseline
from simstudy.performance.replicates import COMPARED, read_replicates
from tests.performance.folders import outcome, rows, stack

N = 400
B, NOISE = np.random.default_rng(4).normal(size=(2, N))
FORMS = ["", "baseline.json", "summary.csv"]
NUMBER = np.arange(1, N + 1)


def method(**changes):
    return {"m": rows(**{"n": N, "estimate": B, "se": 1.0, "truth": 0} | changes)}


def save(result):
    """The run as each kind of baseline."""
    result.write()
    write_baseline_file(result.store.folder / "baseline.json", result.store, result.rows)


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("before")
    save(outcome(folder, method()))
    return folder


def compare(tmp_path, baseline, *scenarios, strict=False, **settings):
    now = outcome(tmp_path / "now", *scenarios, **settings)
    return compare_with_baseline(
        now,
        open_baseline(baseline, now.manifest.varied),
        Criteria(false_alarm=0.01, has_baseline=True, strict=strict),
    )


def changed(found):
    return set(found.verdicts.query("verdict == 'changed'").measure)


@pytest.mark.parametrize("form", FORMS)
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


@pytest.mark.parametrize("form", FORMS[:2])
def test_pairing_finds_what_a_summary_cannot(tmp_path, before, form):
    shifted = method(estimate=B + 0.02 + 0.02 * NOISE)
    found = compare(tmp_path / "a", before / form, shifted)
    assert "bias" in changed(found)
    paired_t = stats.ttest_rel(shifted["m"]["estimate"], B).pvalue
    assert found.verdicts.set_index("measure").p_value["bias"] == pytest.approx(
        paired_t, rel=1e-5, abs=0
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
    assert "100 lost an answer or one of its numbers" in found.verdicts.note.iloc[-1]


@pytest.mark.parametrize("form", FORMS)
def test_a_method_that_never_answers_is_no_pass_and_makes_no_baseline(tmp_path, form):
    broken = method(target="", failure="there is no package")
    save(outcome(tmp_path / "old", broken))
    found = compare(tmp_path, tmp_path / "old" / form, broken)
    assert list(found.verdicts.verdict) == ["inconclusive"]
    update = Criteria(false_alarm=0.01, has_baseline=True, update=True)
    now, old = outcome(tmp_path / "again", broken), open_baseline(tmp_path / "old" / form, [])
    with pytest.raises(InputError, match=r"left as it was.*there is no package"):
        compare_with_baseline(now, old, update)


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


@pytest.mark.parametrize("form", FORMS)
def test_scenarios_match_by_value_and_not_by_number(tmp_path, form):
    one, two = method(), method(estimate=B + 1)
    a, b, c = ({"case": "null", "n": n} for n in (1, 2.5, 3))
    save(outcome(tmp_path / "old", one, two | {"gone": one["m"]}, values=[a, b]))
    found = compare(tmp_path, tmp_path / "old" / form, two, two, values=[b, c])
    assert found.verdicts.groupby("scenario").verdict.agg(set).tolist() == [{"identical"}, {"new"}]
    assert len(found.notes) == 2


def test_a_baseline_with_nothing_in_common_is_refused(tmp_path, before):
    with pytest.raises(InputError, match="no method in common"):
        compare(tmp_path, before, {"other": method()["m"]})
    with pytest.raises(InputError, match="holds neither"):
        open_baseline(tmp_path, [])
    with pytest.raises(InputError, match="is not a summary"):
        open_baseline(before / "scenarios.csv", [])


@pytest.mark.parametrize("form", FORMS)
def test_a_strict_check_fails_on_what_the_study_no_longer_has(tmp_path, form):
    both, values = method() | {"other": method()["m"]}, [{"n": 1}, {"n": 2}]
    save(outcome(tmp_path / "old", both, method(), values=values))
    renamed = method() | {"renamed": method(se=0.5)["m"]}
    found = compare(tmp_path, tmp_path / "old" / form, renamed, values=values[:1], strict=True)
    missing = found.verdicts.query("verdict == 'missing'")
    assert missing[["scenario", "method"]].values.tolist() == [[1, "other"], [0, "m"]]
    assert "scenario {n: 2}" in missing.note.iloc[1]


@pytest.mark.parametrize("form", FORMS)
def test_a_new_wild_replicate_is_no_pass(tmp_path, before, form):
    wild = method(estimate=np.where(NUMBER == 9, -90, B), se=np.where(NUMBER == 9, 5000, 1))
    found = compare(tmp_path, before / form, wild).verdicts.set_index("measure")
    assert found.verdict["model_se"] == "inconclusive"
    assert "1 wild replicate (9)" in found.note["model_se"]


@pytest.mark.parametrize(("scale", "verdict"), [(1 + 1e-6, "moved"), (1.5, "changed")])
def test_a_wild_replicate_of_both_runs_hides_no_change_in_the_others(tmp_path, scale, verdict):
    def diverging(factor):
        return method(se=np.where(NUMBER == 9, 5000, factor * (1 + 0.1 * NOISE)))

    save(outcome(tmp_path / "old", diverging(1)))
    found = compare(tmp_path, tmp_path / "old", diverging(scale)).verdicts.set_index("measure")
    assert found.verdict["model_se"] == verdict


def test_a_move_in_too_few_replicates_is_inconclusive(tmp_path):
    # McNemar's test cannot find anything in 6 replicates: its least p-value is 2 / 2**6.
    save(outcome(tmp_path / "old", method(n=6, estimate=B[:6])))
    found = compare(tmp_path, tmp_path / "old", method(n=6, estimate=B[:6], se=0.001))
    assert found.verdicts.set_index("measure").verdict["coverage"] == "inconclusive"


@pytest.mark.parametrize(
    "resave",
    [
        lambda table, path: table.replace({"true": "TRUE", "false": "FALSE"}).to_csv(
            path, index=False
        ),
        lambda table, path: table.assign(comment="seen").to_csv(path, index=False),
        lambda table, path: table.to_csv(path),
        lambda table, path: table.rename(columns=str.title).to_csv(path, index=False),
        lambda table, path: table.astype({"n_used": float, "n": float}).to_csv(path, index=False),
        lambda table, path: table.to_csv(path, sep=";", decimal=",", index=False),
    ],
    ids=["excel", "added column", "row names", "capitals", "400.0", "decimal comma"],
)
def test_a_summary_that_was_saved_again_reads_the_same(tmp_path, resave):
    scenarios = method(), method(estimate=B + 1)
    values = [{"n": 2000, "robust": robust, "scale": "none"} for robust in (False, True)]
    table = outcome(tmp_path / "old", *scenarios, values=values).summary.copy()
    table.loc[(table.scenario == 2) & (table.measure == "coverage"), "value"] = 0.5
    resave(table, tmp_path / "mine.csv")
    found = compare(tmp_path, tmp_path / "mine.csv", *scenarios, values=values).verdicts
    odd = found.query("verdict != 'identical'")
    assert odd[["scenario", "measure", "verdict"]].values.tolist() == [[2, "coverage", "changed"]]


def test_a_summary_that_varies_more_than_the_study_is_refused(tmp_path):
    save(outcome(tmp_path / "old", method(), method(), values=[{"n": 1}, {"n": 2}]))
    pd.read_csv(tmp_path / "old" / "summary.csv").to_csv(tmp_path / "mine.csv")
    with pytest.raises(InputError, match="a second rejection of 'm' for the same scenario"):
        open_baseline(tmp_path / "mine.csv", [])


def test_a_baseline_file_gives_back_every_number(tmp_path):
    failure = np.where(NUMBER % 50, None, "no")
    odd = rows(
        estimate=1e-200 * B,
        se=np.where(NUMBER % 7, 1e6 * np.abs(NOISE), np.nan),
        lower=np.where(NUMBER % 3, B - 1, -np.inf),
        upper=B + 1,
        truth=np.where(NUMBER % 9, NOISE, np.nan),
        target="odd",
        failure=failure,
    )
    usual = rows(estimate=500 + 100 * B, se=250 + NOISE, truth=500 / 3, failure=failure)
    result = outcome(tmp_path, {"m": stack(usual, odd)})
    save(result)
    saved = read_baseline_file(tmp_path / "baseline.json").scenarios[0].read("m")
    stored = read_replicates(result.store, 1, "m", COMPARED)
    for ours, theirs in zip(saved.targets, stored.targets, strict=True):
        np.testing.assert_array_equal(ours.replicate, theirs.replicate)
        for name in COMPARED:
            size = 500 if name in ("lower", "upper") else 1  # that of the estimate counts
            np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-8, atol=1e-8 * size)


def test_a_baseline_file_is_small_and_depends_on_the_results_alone(tmp_path):
    estimate, se = B, 1 + 0.1 * NOISE
    save(outcome(tmp_path / "a", method(estimate=estimate, se=se)))
    save(outcome(tmp_path / "b", method(estimate=np.nextafter(estimate, 9), se=se), chunk=70))
    first, second = ((tmp_path / name / "baseline.json").read_bytes() for name in "ab")
    assert first == second
    assert len(first) < N * 2 * 5 * 4 / 3 + 2000  # two numbers of five bytes, in base 64


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (' "seed"', '<<<<<<< HEAD\n "seed"', "a merge left a conflict"),
        ('"replicates": 400', '"replicates": 401', "400 values for 401 replicates"),
        ('"numbers ', '"numbers ?', "is damaged"),
        ('"simstudy_baseline": 1', '"simstudy_baseline": 2', "newer simstudy"),
    ],
)
def test_a_damaged_baseline_file_is_refused(tmp_path, before, old, new, message):
    (tmp_path / "b.json").write_text((before / "baseline.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_baseline(tmp_path / "b.json", [])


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
