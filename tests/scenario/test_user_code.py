"""A user's generator, hazard function and file of covariates."""

# ruff: noqa: E501 -- a case of a table stays on one line

import pickle
import shutil

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from simstudy import Estimand, InputError, Sample
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import TRIAL, build, draw

CODE = """
import numpy as np

def trial(rng, n, rate: float = 0.1, ratio: float = 1.0):
    arm = np.arange(n) % 2
    time = rng.exponential(1 / (rate * ratio**arm))
    return {"time": time, "event": time > 0, "arm": arm, "age": rng.normal(size=n)}

def truth(estimand, rate, ratio):
    if estimand.name == "survival":
        return np.exp(-rate * ratio ** (estimand.arm or 0) * estimand.time)

def hazard(t, slope: float):
    return slope * t
"""
GENERATOR = "{generator: 'mine.py:trial', n: 50, options: {ratio: 2}, truth: 'mine.py:truth'}"
CUSTOM = "arms: {a: {hazard: {family: custom, function: 'mine.py:hazard', options: {slope: 2}}}}"
ROWS = """
covariates:
  age: {family: resampled, file: rows.csv, log_hr: 0.02}
  sex: {family: resampled, file: rows.csv, column: Sex, levels: [m, f], log_hr: [0, -1]}
"""


@pytest.fixture
def folder(tmp_path):
    home = tmp_path / "study"
    home.mkdir()
    (home / "mine.py").write_text(CODE, encoding="utf-8")
    (home / "rows.csv").write_text("age,Sex\n40.5,f\n55,m\n70,f\n", encoding="utf-8")
    return home


def test_a_generator_with_a_function_for_its_truths(folder):
    scenario = build(GENERATOR, folder=folder)
    data = draw(scenario)
    assert (len(data), data.arms, list(data.covariates)) == (50, ("0", "1"), ["age"])
    assert (scenario.arms, scenario.covariate_names) == (None, None)
    assert scenario.true_curve(Estimand("survival", 1), [1, 5]) == pytest.approx(np.exp([-0.2, -1]))
    assert scenario.describe() == ["Each sample comes from mine.py:trial, with n 50, ratio 2."]
    with pytest.raises(NoTruth, match="gives no rmst"):
        scenario.truth(Estimand("rmst", time=1))


def test_a_typed_truth_is_for_the_main_contrast_alone(folder):
    scenario = build(GENERATOR, "{truth: {hazard_ratio: 2}, arms: [old, new]}", folder=folder)
    assert scenario.truth(Estimand("hazard_ratio", "new")) == 2
    assert scenario.truth(Estimand("log_hazard_ratio", 1)) == pytest.approx(np.log(2))
    with pytest.raises(NoTruth):
        scenario.truth(Estimand("hazard_ratio", "old", "new"))


def test_a_generators_defaults_and_truths_do_not_move_its_stream(folder):
    plain = build(GENERATOR, folder=folder)
    typed = build(GENERATOR, "{options: {rate: 0.1, ratio: 2.0}, truth: null}", folder=folder)
    assert plain.identity == typed.identity
    assert plain.fingerprint != typed.fingerprint


@pytest.mark.parametrize(
    "result",
    [
        {"time": [1, 2], "event": [1, 0], "arm": ["active", "placebo"]},
        {"time": [1, 2], "event": [1, 0], "arm": [True, False]},
        pd.DataFrame({"time": [1, 2], "event": [1, 0], "arm": [1, 0]}),
        Sample([1, 2], [1, 0], [1, 0], arms=["placebo", "active"]),
    ],
)
def test_what_a_generator_may_return(result):
    data = draw(build(generator=lambda rng: result, arms=["placebo", "active"]))
    assert (data.arm.tolist(), data.arms) == ([1, 0], ("placebo", "active"))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ([1, 2], "should be a Sample, dict or DataFrame"),
        ({"time": [1], "events": [1]}, "'event'"),
        ({"time": [np.inf], "event": [1]}, "time is missing or infinite"),
        ({"time": [1, 2], "event": [1, 0], "arm": ["active", "placebo"]}, "the reference first"),
    ],
)
def test_a_malformed_sample_is_named(result, message):
    with pytest.raises(InputError, match=message):
        draw(build(generator=lambda rng: result))


@pytest.mark.parametrize(
    ("keys", "path", "message"),
    [
        ((GENERATOR, "options: {ration: 2}"), ("options", "ration"), "did you mean 'ratio'"),
        ((GENERATOR, "options: {ratio: high}"), ("options", "ratio"), "number"),
        ((GENERATOR, "n: null"), (), "'n' is missing"),
        ((GENERATOR, "generator: mine.py:hazard"), ("generator",), "should take 'rng'"),
        ((GENERATOR, "generator: mine.py:trail"), ("generator",), "did you mean 'trial'"),
        ((GENERATOR, "follow_up: 3"), ("follow_up",), "not used with a generator"),
        ((GENERATOR, "ratio: 3"), ("ratio",), "under 'options'"),
        ((TRIAL, CUSTOM.replace("slope: 2", "")), ("arms", "a", "hazard", "options"), "needs the option 'slope'"),
        ((TRIAL, CUSTOM.replace("slope: 2", "slope: -2")), ("arms", "a", "hazard", "function"), "negative"),
        ((TRIAL, CUSTOM.replace("options", "returns: survival, options")), ("arms", "a", "hazard", "function"), "should start at 1"),
        ((TRIAL, ROWS.replace("Sex", "sex")), ("covariates", "sex", "column"), "did you mean 'Sex'"),
        ((TRIAL, ROWS.replace("[m, f]", "[m, w]")), ("covariates", "sex", "levels"), "unknown level 'f'"),
        ((TRIAL, ROWS.replace("levels: [m, f], ", "")), ("covariates", "sex", "file"), "not a number"),
        ((TRIAL, ROWS.replace("rows.csv", "row.csv")), ("covariates", "age", "file"), "did you mean 'rows.csv'"),
    ],
)  # fmt: skip
def test_mistakes(folder, keys, path, message):
    with pytest.raises(InputError, match=message) as refusal:
        build(*keys, folder=folder)
    assert refusal.value.path == path


def test_resampled_rows_stay_whole(folder):
    scenario = build(TRIAL, ROWS, n=30_000, folder=folder)
    counts = draw(scenario).frame.groupby(["age", "sex"], observed=True).size()
    assert list(counts.index) == [(40.5, "f"), (55, "m"), (70, "f")]
    assert np.abs(counts - 10_000).max() < 4 * np.sqrt(30_000 * 2 / 9)
    expected = np.exp(-0.5 * np.exp([0.81 - 1, 1.1, 1.4 - 1])).mean()
    assert scenario.truth(Estimand("survival", time=5)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("age;Sex\r\n40,5;f\r\n55;m\r\n70;f\r\n;\r\n", "utf-8-sig"),
        ('"age"\t"Sex"\n40.5\t"f"\n55\tm\n70\t f', "utf-16"),
    ],
)
def test_files_as_people_save_them(folder, text, encoding):
    clean = build(TRIAL, ROWS, folder=folder)
    (folder / "rows.csv").write_bytes(text.encode(encoding))
    assert build(TRIAL, ROWS, folder=folder).fingerprint == clean.fingerprint


def test_a_missing_value_is_refused(folder):
    (folder / "rows.csv").write_text("age,Sex\n40,f\nNA,m\n", encoding="utf-8")
    with pytest.raises(InputError, match="age is missing in row 2"):
        build(TRIAL, ROWS, folder=folder)


@pytest.mark.parametrize(
    ("keys", "name", "old", "new"),
    [
        ((GENERATOR,), "mine.py", "% 2", "% 2 * 1"),
        ((TRIAL, CUSTOM), "mine.py", "slope * t", "slope + t"),
        ((TRIAL, ROWS), "rows.csv", "55", "56"),
    ],
)
def test_a_scenario_carries_its_files_and_notices_an_edit(folder, keys, name, old, new):
    scenario = build(*keys, folder=folder)
    absolute = [text.replace(name, (folder / name).as_posix()) for text in keys]
    assert build(*absolute, folder=folder).identity == scenario.identity
    (folder / name).write_text((folder / name).read_text("utf-8").replace(old, new), "utf-8")
    edited = build(*keys, folder=folder)
    assert edited.identity == scenario.identity
    assert edited.fingerprint != scenario.fingerprint
    expected, sent = draw(scenario).time, cloudpickle.dumps(scenario)
    shutil.rmtree(folder)
    assert (draw(pickle.loads(sent)).time == expected).all()


def test_a_function_among_the_options_is_part_of_the_fingerprint():
    def generator(rng, time):
        return {"time": [time()], "event": [1]}

    one, two = (build(generator=generator, options={"time": f}) for f in (lambda: 1, lambda: 2))
    assert one.fingerprint != two.fingerprint
