"""One contract for every built-in: the right value or a named reason, and never a quiet number."""

import ast
import inspect
from pathlib import Path

import numpy as np
import pytest

from simstudy import Curve, Details, Estimate, InputError, Sample, Undefined
from simstudy.plugins.contract import as_results, checked_curve, flaw_of, judged_limits, numbers_of
from simstudy.plugins.lookup import built_in_names, find_estimator
from simstudy.plugins.signature import read_signature
from simstudy.study.methods import MethodReader

OPTIONS = {"covariates": ["x", "z"], "times": [2.0], "horizon": 2.0, "draws": 100, "of": "cox"}
OPTIONS["spending"] = "pocock"
N = 90
READER = MethodReader(Path())


def columns():
    rng = np.random.default_rng(3)
    arm, x, z = np.arange(N) % 2, rng.normal(size=N), rng.integers(0, 2, N)
    failure, dropout = rng.exponential(4 * np.exp(0.4 * arm - 0.3 * x)), rng.uniform(2, 20, N)
    time = np.ceil(np.minimum(failure, dropout) * 10) / 10
    return {"time": time, "event": failure < dropout, "arm": arm, "x": x, "z": z}


def sample(**changes):
    parts = columns() | changes
    return Sample(covariates={name: parts.pop(name) for name in ("x", "z")}, **parts)


BASE = columns()
AWKWARD = {
    "no events in an arm": sample(event=BASE["event"] & (BASE["arm"] == 0)),
    "no events": sample(event=np.zeros(N)),
    "an infinite coefficient": sample(event=BASE["event"] & (BASE["z"] == 0)),
    "collinear covariates": sample(x=2.0 * BASE["z"] + 1),
    "a constant covariate": sample(x=np.ones(N)),
    "time zero": sample(time=np.where(np.arange(N) < 4, 0, BASE["time"])),
    "all times tied": sample(time=np.full(N, 2.0)),
    "an empty arm": sample(arm=np.zeros(N), arms=["a", "b"]),
    "one arm": sample(arm=None),
    "three arms": sample(arm=np.arange(N) % 3),
    "delayed entry": sample(entry=BASE["time"] * (np.arange(N) % 4) / 5),
    "two subjects": sample().take([0, 1]),
}


def answer(name, data):
    """Each target's numbers, which the runner would accept, or its reason for having none."""
    options = READER.find(name)[1].options
    entry = {"estimator": name} | {key: value for key, value in OPTIONS.items() if key in options}
    if name == "cox_frailty":  # clusters of subjects with like times
        data = data._with(
            cluster=(data.time + 3 * data.covariates["z"] + data.arm).astype(int) // 3
        )
    method = READER.read("m", entry, 0.05, None, None)
    extra = {"rng": np.random.default_rng(1)} if "rng" in method.supplied else {}
    found = {}
    for result in as_results(method.bound()(data, **extra)):
        if isinstance(result, Estimate):
            assert result.failure or not flaw_of(numbers_of(result), result.reject)
            found[result.target] = result.failure or list(numbers_of(result))
        elif isinstance(result, Curve):
            curve = checked_curve(result)
            assert np.isfinite(curve.estimate).all()
            found[result.target] = np.concatenate([curve.estimate, *judged_limits(curve, 0.95)])
        else:
            assert isinstance(result, Details)
    return found


def assert_same(a, b, tolerance):
    assert a.keys() == b.keys()
    for target in a:
        np.testing.assert_allclose(a[target], b[target], rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("name", built_in_names())
class TestEveryBuiltIn:
    def test_it_is_documented_and_uses_the_public_api_alone(self, name):
        found = find_estimator(name, Path())
        signature = read_signature(found.load())
        assert signature.summary
        assert [o.name for o in signature.options.values() if not o.description] == []
        imports = (
            n for n in ast.walk(ast.parse(found.source.text)) if isinstance(n, ast.ImportFrom)
        )
        ours = {node.module for node in imports if node.module.startswith("simstudy")}
        assert ours <= {"simstudy", "simstudy.options", "simstudy.survival"}

    def test_it_answers_an_ordinary_sample_the_same_way_twice(self, name):
        data = sample()
        first = answer(name, data)
        assert not any(isinstance(value, str) for value in first.values())
        assert_same(first, answer(name, data), 0)

    def test_the_order_of_the_rows_does_not_matter(self, name):
        if "rng" in inspect.signature(find_estimator(name, Path()).load()).parameters:
            data = sample(time=BASE["time"] + np.arange(N) * 1e-6)  # tied rows would swap draws
        else:
            data = sample()
        assert_same(answer(name, data), answer(name, data.take(np.arange(N)[::-1])), 1e-8)

    def test_covariates_near_a_million_give_the_same_answer(self, name):
        near, far = answer(name, sample()), answer(name, sample(x=BASE["x"] + 1e6))
        for answers in (near, far):
            answers.pop("log_rate", None)  # the baseline is at x = 0, and rightly moves
        assert_same(near, far, 1e-7)

    @pytest.mark.parametrize("kind", AWKWARD)
    @pytest.mark.filterwarnings("ignore:so many times are tied")
    def test_an_awkward_sample_gets_usable_numbers_or_a_reason(self, name, kind):
        try:
            assert answer(name, AWKWARD[kind])
        except (Undefined, InputError) as reason:
            assert len(str(reason).split()) >= 3

    @pytest.mark.parametrize("kind", ["no events", "an empty arm"])
    def test_no_test_is_made_of_nothing(self, name, kind):
        try:
            found = answer(name, AWKWARD[kind])
        except (Undefined, InputError):
            found = {}
        if kind == "an empty arm":  # terms other than the arm can still be tested
            found = {target: value for target, value in found.items() if "[" not in target}
        assert all(isinstance(v, str) or len(v) != 6 or np.isnan(v[5]) for v in found.values())
