"""Cases, grids and exclusions give the scenarios that one would write out by hand."""

from typing import Literal

import pytest

from simstudy import InputError
from simstudy.options import Times
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO, share, study, write


def identities(**keys):
    return [setting.scenario.identity for setting in load_study(study(**keys)).settings]


def test_cases_cross_the_grid_less_the_exclusions():
    loaded = load_study(
        study(
            cases={"light": {}, "none": {"censoring": None}},
            grid={"n": [10, 20], "arms.treated.hazard_ratio": [1, 0.5]},
            exclude=[{"case": "none", "n": 10}, {"arms.treated.hazard_ratio": [1], "n": 20}],
        )
    )
    assert [tuple(s.values.values()) for s in loaded.settings] == [
        ("light", 10, 1),
        ("light", 10, 0.5),
        ("light", 20, 0.5),
        ("none", 20, 0.5),
    ]
    by_hand = {"n": 20, "arms": {**SCENARIO["arms"], "treated": {"hazard_ratio": 0.5}}}
    assert [loaded.settings[-1].scenario.identity] == identities(scenario=by_hand)


def test_a_path_may_enter_an_inherited_hazard_or_a_list():
    def with_treated(treated):
        return {**SCENARIO, "arms": {**SCENARIO["arms"], "treated": treated}}

    assert identities(scenario=with_treated({}), grid={"arms.treated.hazard.rate": [0.3]}) == (
        identities(scenario=with_treated({"hazard": {"family": "exponential", "rate": 0.3}}))
    )
    late = [with_treated({"hazard_ratio": {"breaks": [2], "values": [1, v]}}) for v in (0.9, 0.5)]
    assert identities(scenario=late[0], grid={"arms.treated.hazard_ratio.values.1": [0.5]}) == (
        identities(scenario=late[1])
    )


def test_the_grid_varies_a_methods_option_on_the_same_samples():
    first, second = load_study(study(grid={"methods.share.shift": [0, 1]})).settings
    assert first.scenario.identity == second.scenario.identity
    assert [s.methods[0].options for s in (first, second)] == [{"shift": 0}, {"shift": 1}]


def test_options_arrive_in_their_declared_types():
    def f(data, *, times: Times, level: float, kind: Literal["a", "no"], flag, count: int = 1): ...

    given = {"times": 5, "level": 0.9, "kind": "no", "flag": "no", "count": 1e3}
    method = load_study(study(methods={"f": {"estimator": f, **given}})).settings[0].methods[0]
    assert repr(method.options) == repr(
        {"times": [5.0], "level": 0.9, "kind": "no", "flag": False, "count": 1000}
    )
    assert method.level == 0.9
    with pytest.raises(InputError, match="the option 'times' is missing"):
        load_study(study(methods={"f": {"estimator": f}}))


def test_the_first_methods_estimator_can_be_swapped():
    swapped = load_study("wang_zhang_2016", estimator=share, options={"shift": 2})
    method = swapped.settings[0].methods[0]
    assert (method.label, method.estimator, method.options) == ("band", "share", {"shift": 2})


def test_an_estimator_is_found_by_module_and_by_entry_point(tmp_path, monkeypatch):
    write(tmp_path / "outside_methods.py", "def one(data, *, size=1): return {'estimate': size}")
    (tmp_path / "outside-1.dist-info").mkdir()
    write(tmp_path / "outside-1.dist-info/METADATA", "Name: outside\nVersion: 1\n")
    write(
        tmp_path / "outside-1.dist-info/entry_points.txt",
        "[simstudy.estimators]\noutside = outside_methods:one\n",
    )
    monkeypatch.syspath_prepend(tmp_path)
    methods = {"a": "outside_methods:one", "b": {"estimator": "outside", "size": 2}}
    a, b = load_study(study(methods=methods)).settings[0].methods
    assert (a.bound()(None), b.bound()(None)) == ({"estimate": 1}, {"estimate": 2})


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def f(data):\n  return (", "mine.py, line 2"),
        ("\nimport no_such_library", "mine.py, line 2: ModuleNotFoundError"),
        ("def ff(data): ...", "did you mean 'ff'"),
        ("def f(): ...", "first argument is the sample"),
    ],
)
def test_a_broken_plug_in_is_refused_before_the_run(tmp_path, source, words):
    with pytest.raises(InputError, match=words):
        load_study(study(methods={"m": f"{write(tmp_path / 'mine.py', source)}:f"}))
