"""Curves' measures over replicates, held to algebra and to a naive second implementation."""

import shutil
from itertools import pairwise
from math import exp, sqrt
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pandas as pd
import pytest
import yaml

import simstudy
from simstudy import Curve, Estimand, InputError
from simstudy.performance import along
from simstudy.runner.resolve import work_of
from simstudy.runner.streams import Streams
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO, YAML, run, study, summary_bytes, write

TIMES = [1, 2, 5, 9]
Z = 1.959963984540054  # R: qnorm(0.975)


def ragged(data):
    """A curve that starts late and stops early, by turns, and now and then fails."""
    return ragged_curve(data.time)


def ragged_curve(time):
    if time[0] < 1:
        raise simstudy.Undefined("unlucky")
    knots = np.sort(time)[2:-6]
    estimate = np.exp(-knots / 10) + np.sin(time[: len(knots)]) / 10
    se, stop = 0.02 + knots / 100, np.sort(time)[-6]
    band = {"band_lower": estimate - 3 * se, "band_upper": estimate + 3 * se}
    return Curve("c", knots, estimate, se=se, stop=stop, estimand=Estimand("survival", 0), **band)


def naive_point(curve, time):
    """The error and the se, by walking along the steps."""
    if not curve.time[0] <= time <= curve.stop:
        return None
    step = max(i for i, knot in enumerate(curve.time) if knot <= time)
    return curve.estimate[step] - exp(-time / 10), curve.se[step]


def naive_mean(values):
    return [fmean(values), stdev(values) / sqrt(len(values)), len(values)]


def naive_rate(flags):
    share = fmean(flags)
    return [share, sqrt(share * (1 - share) / len(flags)), len(flags)]


def naive_average(values):
    steps = zip(pairwise(TIMES), pairwise(values), strict=True)
    return sum((b - a) * (u + v) / 2 for (a, b), (u, v) in steps) / (TIMES[-1] - TIMES[0])


def figures(frame, **where):
    for name, value in where.items():
        frame = frame[frame[name] == value]
    return {row.measure: [row.value, row.mcse, row.n_used] for row in frame.itertuples()}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    methods = {
        "ragged": {"estimator": ragged},
        "km": {"estimator": "kaplan_meier"},
        "points": {"estimator": "kaplan_meier", "times": TIMES},
    }
    source = study(methods=methods, along=TIMES, replicates=120)
    loaded = load_study(source)
    work = work_of(loaded, loaded.settings[0])
    samples = [work.scenario.draw(Streams(work.seed, work.stream)(r)) for r in range(1, 121)]
    curves = [ragged_curve(sample.time) for sample in samples if sample.time[0] >= 1]
    return run(source, tmp_path_factory.mktemp("along") / "out"), curves


@pytest.mark.parametrize("time", TIMES)
def test_each_time_agrees_with_a_naive_reading(judged, time):
    results, curves = judged
    points = [naive_point(curve, time) for curve in curves]
    errors, ses = zip(*filter(None, points), strict=True)
    n, model = len(errors), sqrt(fmean(se**2 for se in ses))
    expected = {
        "bias": naive_mean(errors),
        "mse": naive_mean([error**2 for error in errors]),
        "empirical_se": [stdev(errors), stdev(errors) / sqrt(2 * (n - 1)), n],
        "model_se": [model, stdev(se**2 for se in ses) / (2 * model * sqrt(n)), n],
        "coverage": naive_rate([abs(e) <= Z * se for e, se in zip(errors, ses, strict=True)]),
        "width": naive_mean([2 * Z * se for se in ses]),
        "band_width": naive_mean([6 * se for se in ses]),
        "reach": naive_rate([point is not None for point in points]),
    }
    got = figures(results.along, method="ragged", time=time)
    for name, figure in expected.items():
        assert got[name] == pytest.approx(figure), name


def test_the_integrated_measures_are_of_the_curves_that_span_all_times(judged):
    results, curves = judged
    points = [[naive_point(curve, time) for time in TIMES] for curve in curves]
    whole = [own for own in points if all(own)]
    assert 10 < len(whole) < len(curves) < 120
    expected = {
        "integrated_bias": naive_mean([naive_average([e for e, _ in own]) for own in whole]),
        "integrated_mse": naive_mean([naive_average([e * e for e, _ in own]) for own in whole]),
        "integrated_width": naive_mean([naive_average([6 * s for _, s in own]) for own in whole]),
        "reach": naive_rate([all(own) for own in points]),
        "window_start": naive_mean([curve.time[0] for curve in curves]),
        "window_stop": naive_mean([curve.stop for curve in curves]),
    }
    got = figures(results.summary, method="ragged")
    for name, figure in expected.items():
        assert got[name] == pytest.approx(figure), name


@pytest.mark.parametrize("time", TIMES)
def test_a_whole_curve_at_a_time_is_the_estimate_for_that_time(judged, time):
    results, _ = judged
    curve = figures(results.along, method="km", target="survival[treated]", time=time)
    point = figures(results.summary, method="points", target=f"survival[treated]({time})")
    assert set(curve) - set(point) == {"reach"}
    for name in set(curve) & set(point):
        assert curve[name] == pytest.approx(point[name], nan_ok=True), name


def test_the_file_has_the_summarys_columns_and_time(judged):
    results, _ = judged
    written = pd.read_csv(results.folder / "along.csv")
    assert set(written) == {*pd.read_csv(results.folder / "summary.csv"), "time"}
    assert set(written["n_used"] + written["n_failed"]) == {120}
    assert set(written["method"]) == {"ragged", "km"}
    assert written["value"].tolist() == pytest.approx(
        simstudy.load(results.folder).along["value"].tolist(), nan_ok=True
    )


def test_curves_that_spill_into_a_file_give_the_same_figures(judged, monkeypatch):
    results, _ = judged
    monkeypatch.setattr(along, "_MOST_BYTES_IN_MEMORY", 100)
    pd.testing.assert_frame_equal(along.along_summary(results.store), results.along)


@pytest.mark.slow
def test_kaplan_meier_without_censoring_is_binomial(tmp_path):
    # Its mean is S and its variance S (1 - S) / n, though a third of the curves end before 25.
    scenario = {"n": 10, "arms": {"all": SCENARIO["arms"]["control"]}}
    times = np.linspace(1, 25, 13)
    source = study(scenario=scenario, methods={"km": "kaplan_meier"}, along=times, replicates=2000)
    got = figures(run(source, tmp_path).summary)
    variance = np.exp(-times / 10) * (1 - np.exp(-times / 10)) / 10
    mse = (variance[1:] + variance[:-1]).mean() / 2
    assert got["reach"][0] == 1
    assert abs(got["integrated_bias"][0]) < 3 * got["integrated_bias"][1]
    assert abs(got["integrated_mse"][0] - mse) < 3 * got["integrated_mse"][1]


METHODS = "methods: {km: kaplan_meier, band: {estimator: band, draws: 100, at_risk: 3}}\n"


@pytest.mark.slow
def test_adding_changing_and_dropping_the_times_in_one_folder(tmp_path):
    def again(key, out="out", **options):
        return run(write(tmp_path / "s.yaml", YAML + METHODS + key), tmp_path / out, **options)

    plain = again("")
    before, keys = summary_bytes(plain.folder), plain.manifest.cell_keys()
    assert plain.along.empty
    assert not (plain.folder / "along.csv").exists()
    for times in ([2, 4], [3, 4]):
        results = again(f"along: {times}")
        assert list(results.along["time"].unique()) == times
        assert set(before.splitlines()) < set(summary_bytes(results.folder).splitlines())
    whole = [(results.folder / name).read_bytes() for name in ("summary.csv", "along.csv")]
    shards = [again("along: [4, 3]", f"part{i}", shard=f"{i}/2").folder for i in (1, 2)]
    merged = simstudy.merge(shards, out=tmp_path / "merged", report=False)
    assert [(merged.folder / name).read_bytes() for name in ("summary.csv", "along.csv")] == whole
    other = again("along: [2, 4]", "other", shard="2/2").folder
    with pytest.raises(InputError, match="along"):
        simstudy.merge([shards[0], other], out=tmp_path / "mixed", report=False)
    replayed = simstudy.replay(merged.folder, 1, 7, method="km")
    stored = merged.replicates.query("method == 'km' and replicate == 7")
    assert not replayed.notes
    assert replayed.estimates["integrated_error"].tolist() == stored["integrated_error"].tolist()
    assert again("").manifest.cell_keys() == keys
    assert summary_bytes(plain.folder) == before
    assert not (plain.folder / "along.csv").exists()


@pytest.mark.slow
def test_a_folder_of_format_1_has_no_times_until_it_is_run_with_them(tmp_path):
    old = Path(__file__).parent.parent / "runner" / "format_1"
    folder = shutil.copytree(old, tmp_path / "out")
    assert simstudy.load(folder).along.empty
    source = yaml.safe_load(old.with_suffix(".yaml").read_text(encoding="utf-8"))
    results = run(source | {"along": [5]}, folder)
    reach = results.along[results.along["measure"] == "reach"]
    answered = results.summary[results.summary["measure"] == "failure"]
    assert len(reach)
    assert (
        reach["n_used"].tolist()
        == reach[["scenario", "method", "target"]].merge(answered)["n_used"].tolist()
    )


def two_steps(data, shift=0.0):
    """It has no limits, so only the measures along time can notice a change."""
    estimate = [(data.time[data.arm == 0] > time).mean() + shift for time in (2, 5)]
    return Curve("c", [2, 5], estimate, estimand=Estimand("survival", 0))


def lines(shift=0.0, **keys):
    methods = {"m": {"estimator": two_steps, "shift": shift}}
    return study(methods=methods, **{"along": [2, 5], **keys})


@pytest.mark.slow
def test_a_baseline_holds_the_integrated_measures(tmp_path):
    def check(source, **more):
        file = tmp_path / "baseline.json"
        return simstudy.check(source, baseline=file, jobs=1, report=False, progress=False, **more)

    check(lines(), update=True)
    assert check(lines(), strict=True).passed
    verdicts = check(lines(shift=0.05)).verdicts.set_index("measure")["verdict"]
    assert (verdicts["integrated_bias"], verdicts["reach"]) == ("changed", "moved")
    with pytest.raises(InputError, match="other times"):
        check(lines(along=[2, 4]))


@pytest.mark.slow
def test_precision_and_expect_take_an_integrated_measure(tmp_path):
    goal = {"measure": "integrated_bias", "mcse": 0.01, "min": 20}
    expect = [{"method": "m", "measure": "integrated_bias", "min": 0}]
    results = run(lines(shift=-0.2, precision=goal, expect=expect), tmp_path)
    _, mcse, used = figures(results.summary)["integrated_bias"]
    assert used > 20
    assert mcse <= 0.01
    assert results.verdicts["verdict"].tolist() == ["fail"]


def test_compare_sees_curves_that_differ_in_their_estimates_alone(tmp_path):
    def level(data, height):
        return Curve("c", [0], [height], se=[1], stop=9, estimand=Estimand("survival", 0))

    methods = {name: {"estimator": level, "height": h} for name, h in (("a", 0.5), ("b", 0.6))}
    source = study(methods=methods, along=TIMES, replicates=2, compare=[["a", "b"]])
    gaps = run(source, tmp_path / "out").comparisons.set_index("quantity")["difference"]
    assert gaps["integrated_error"] == pytest.approx(0.6 - 0.5)
