"""The sequential wrapper: its stops against a plain loop, its refusals, its tables, and solve."""

from math import nan
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import simstudy
from simstudy import Estimate, InputError, Undefined, figures, survival
from simstudy.planning import looks
from simstudy.scenario.build import build_scenario
from simstudy.study.load import load_study
from simstudy.study.methods import MethodReader
from tests.studies_kit import run

TRIAL = {
    "n": 120,
    "arms": {
        "control": {"hazard": {"family": "exponential", "median": 12}},
        "treated": {"hazard_ratio": 0.6},
    },
    "accrual": {"duration": 25},
    "looks": [{"events": 40}, {"events": 60}, {"events": 80}],
}
LOGRANK = {"estimator": "logrank", "alternative": "benefit"}
LATE = LOGRANK | {"weight": "fleming_harrington", "rho": 0, "gamma": 1}
SPENT = {"spending": "obrien_fleming"}
GIVEN = {"efficacy": [3, 2.5, 2]}
SCENARIO = build_scenario(TRIAL, Path())
READER = MethodReader(Path())


def draws(count, scenario=SCENARIO):
    return [scenario.draw(np.random.default_rng(seed)) for seed in range(count)]


def answer(data, **entry):
    method = READER.read("m", {"estimator": "sequential", **entry}, 0.025, None, None)
    return {result.target: result for result in method.bound()(data)}


def scripted(*zs, information=(nan, nan, nan)):
    """A one-sided method with these z at the looks of `TRIAL`; None is a failure."""

    def method(data, *, alternative="benefit"):
        look = [40, 60, 80].index(data.event.sum())
        if zs[look] is None:
            raise Undefined("it did not converge")
        return Estimate("test", p_value=norm.sf(zs[look]), information=information[look])

    return {"estimator": method}


def stops(found, reason):
    return [found[f"{reason}[{k}]"].reject for k in (1, 2, 3)]


def test_it_stops_where_a_plain_loop_over_the_looks_does():
    efficacy, futility, ends = [None, 2.3, 2.0], [0.8, None, 2.0], set()
    for data in draws(40):
        for k, look in enumerate(data.looks):
            z = survival.logrank(look, alternative="benefit").statistic
            wins, loses = z >= (efficacy[k] or np.inf), z < (futility[k] or -np.inf)
            if wins or loses:
                break
        found = answer(data, of=LOGRANK, efficacy=efficacy, futility=futility)
        assert (found["test"].reject, found["test"].statistic) == (wins, z)
        assert stops(found, "efficacy") == [wins and j >= k for j in range(3)]
        assert stops(found, "futility") == [loses and j >= k for j in range(3)]
        amounts = [found[name].estimate for name in ("events", "subjects", "duration")]
        assert amounts == [40 + 20 * k, len(look), data.looks.times[k]]
        ends.add((k, wins))
    assert ends == {(0, False), (1, True), (2, True), (2, False)}


@pytest.mark.parametrize(("alternative", "sign"), [("benefit", -1), ("harm", 1), ("two-sided", 0)])
def test_z_favours_the_alternative_and_is_measured_from_the_margin(alternative, sign):
    (data,) = draws(1)
    margin = -2 if alternative == "harm" else 0.3  # so that z is large enough to be a bound
    entry = {"of": "cox", "alternative": alternative, "null_value": margin}
    first = next(iter(answer(data, **entry, efficacy=[None] * 3, futility=[99] * 2).values()))
    z = (first.estimate - margin) / first.se
    z = sign * z or abs(z)
    for step in (-1e-6, 1e-6):
        assert answer(data, **entry, efficacy=[z + step, 9, 9])["efficacy[1]"].reject == (step < 0)


def test_each_look_has_its_own_method_under_one_label():
    of = [scripted(1, 9, 9), scripted(9, 1, 9), scripted(0, 0, 2.1)]
    assert stops(answer(draws(1)[0], of=of, **GIVEN), "efficacy") == [False, False, True]
    mixed = [{"estimator": "cox", "alternative": "benefit"}, LOGRANK, LATE]
    for futility in ([8, 8], [None, None]):
        found = answer(draws(1)[0], of=mixed, efficacy=[9, 9, 9], futility=futility)
        assert next(iter(found)) == "test"


@pytest.mark.parametrize(("z", "rejects"), [(2.0140, False), (2.0143, True)])
def test_spending_gives_the_bound_of_rpact(z, rejects):
    """rpact's last bound is 2.014084."""
    of = scripted(0, 0, z, information=(2, 3, 4))
    for rules in ({"fractions": [0.5, 0.75, 1]}, {"information": "observed"}):
        assert answer(draws(1)[0], of=of, **SPENT, **rules)["test"].reject == rejects


def test_a_weighted_test_is_held_to_its_own_information():
    def scripted_like(data):
        weight = survival.Weight("fleming_harrington", 0, 1)
        tests = [survival.logrank(look, weight, alternative="benefit") for look in data.looks]
        variances = [test.covariance[1, 1] for test in tests]
        return scripted(*(test.statistic for test in tests), information=variances)

    for data in draws(10):
        rules = {"spending": "pocock", "information": "observed"}
        ours, theirs = (answer(data, of=of, **rules) for of in (LATE, scripted_like(data)))
        assert stops(ours, "efficacy") == stops(theirs, "efficacy")


def test_a_trial_that_falls_short_of_every_look_is_one_test_at_alpha():
    short = build_scenario(TRIAL | {"follow_up": 4}, Path())
    decisions = set()
    for data in draws(60, short):
        assert data.event.sum() < 40
        test = answer(data, of=LOGRANK, spending="pocock", information="observed")["test"]
        assert test.reject == (test.p_value <= 0.025)
        decisions.add(test.reject)
    assert decisions == {True, False}


def test_a_look_before_anyone_has_entered_is_a_failed_look():
    early = build_scenario(TRIAL | {"looks": [{"time": 1e-9}, {"events": 80}]}, Path())
    (data,) = draws(1, early)
    with pytest.raises(Undefined, match="at look 1: nobody entered"):
        answer(data, of=LOGRANK, efficacy=[3, 2])
    found = answer(data, of=LOGRANK, efficacy=[3, 2], failed_look="continue")
    assert found["events"].estimate == 80


def test_a_failed_look_fails_the_replicate_or_is_passed_over():
    (data,) = draws(1)
    with pytest.raises(Undefined, match="at look 1: it did not converge"):
        answer(data, of=scripted(None, 3, 3), **GIVEN)
    found = answer(data, of=scripted(None, 3, 3), **GIVEN, failed_look="continue")
    assert stops(found, "efficacy") == [False, True, True]
    assert "look 1 was passed over" in found["test"].warning
    assert answer(data, of=scripted(None, 3, 3), efficacy=[None, 2, 2])["test"].warning is None
    with pytest.raises(Undefined, match="at look 3"):
        answer(data, of=scripted(0, 0, None), **GIVEN, failed_look="continue")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({}, "give either `efficacy`"),
        (GIVEN | SPENT, "not both"),
        ({"efficacy": [3, 2]}, "there are 3 looks"),
        (GIVEN | {"futility": [0, 2.6]}, "above the efficacy bound of look 2"),
        (GIVEN | {"futility": [0, 0], "binding": True}, "changes no bound"),
        (GIVEN | {"of": [LOGRANK, LATE]}, "each of the 3 looks"),
        (GIVEN | {"of": [LOGRANK, LOGRANK, "logrank"]}, "same `alternative`"),
        (GIVEN | {"of": "logrank", "futility": [-1, 0]}, "never negative"),
        ({"efficacy": [-3, -2.5, -2]}, "positive under the alternative"),
        ({"efficacy": [0.001, 0.01, 0.02]}, "not a p-value"),
        (SPENT | {"of": LOGRANK | {"alpha": 0.1}}, "write `alpha` beside `of`"),
        (GIVEN | {"null_value": 0.2}, "no margin"),
        (GIVEN | {"of": {"estimator": "sequential", "of": LOGRANK, **GIVEN}}, "outermost"),
        (SPENT | {"of": LATE}, "not known to grow as its events do"),
        (SPENT | {"of": LOGRANK | {"zero_before": 3}}, "not known to grow as its events do"),
        (SPENT | {"of": "maxcombo", "information": "observed"}, "one normal statistic"),
        (SPENT | {"of": [LOGRANK, LOGRANK, LATE]}, "different methods"),
        (SPENT | {"rho": 2}, "belongs to `spending: power`"),
        ({"spending": "power"}, "needs its parameter"),
        (SPENT | {"fractions": [0.5, 0.4, 1]}, "should rise to 1"),
        (SPENT | {"spend_at": [1, 2]}, "with the last"),
        (SPENT | {"max_events": 80}, "information: observed"),
        (SPENT | {"binding": True}, "needs `futility`"),
        (SPENT | {"futility": [2.9, 0], "binding": True}, "alpha cannot be spent|lies above"),
    ],
)
def test_a_mistake_is_refused_before_the_run(entry, message):
    methods = {"gs": {"estimator": "sequential", "of": LOGRANK, **entry}}
    with pytest.raises(InputError, match=message):
        load_study({"alpha": 0.025, "scenario": TRIAL, "methods": methods})


@pytest.mark.parametrize(("information", "key"), [("planned", "fractions"), ("observed", "max_ev")])
def test_looks_at_times_need_their_information_stated(information, key):
    method = {"estimator": "sequential", "of": LOGRANK, **SPENT, "information": information}
    scenario = TRIAL | {"looks": [{"time": 20}, {"time": 30}]}
    with pytest.raises(InputError, match=key):
        load_study({"scenario": scenario, "methods": {"gs": method}})


@pytest.mark.slow
def test_the_tables_and_the_figure_show_stopping_and_star_only_a_wrong_size(tmp_path):
    base = {"estimator": "sequential", "of": LOGRANK}
    methods = {
        "loose": base | {"efficacy": [0.5, 0.5, 0.5]},
        "timid": base | {"efficacy": [9, 9, 9], "futility": [0, 0.5]},
    }
    equal = TRIAL | {"arms": TRIAL["arms"] | {"treated": {"hazard_ratio": 1}}}
    study = {"alpha": 0.1, "replicates": 100, "scenario": equal, "methods": methods}
    results = run(study | {"tables": [{"targets": "all", "measures": ["rejection"]}]}, tmp_path)
    usual, stopping = (tmp_path / "table.md").read_text().split("Stopping by look")
    starred = [line for line in usual.splitlines() if line.startswith("|") and "*" in line]
    assert sum(line.count("*") for line in starred) == 1
    value = results.summary.set_index(["method", "target", "measure"])["value"]
    futile = [value["timid", f"futility[{k}]", "rejection"] for k in (1, 2, 3)]
    assert futile[0] == pytest.approx(0.5, abs=0.15)  # z is symmetric about its bound of 0
    assert f"{futile[1]:.2f} (" in stopping
    assert f"{value['timid', 'events', 'mean']:.1f} (" in stopping
    bars = figures.plot_stopping(results, methods="timid").axes[0].containers[-1]
    assert [-bar.get_height() for bar in bars] == pytest.approx(futile)


def test_looks_are_scaled_together():
    cuts = [{"events": 40}, {"later": [{"events": 80}, {"entered": 100, "wait": 6}]}]
    gs = {"estimator": "sequential", "max_events": 80}
    content = {"scenario": {"n": 120, "looks": cuts}, "methods": {"gs": gs}}
    for vary, x, n, entered in (("looks.events", 120, 120, 100), ("n", 180, 180, 150)):
        later = [{"events": 120}, {"entered": entered, "wait": 6}]
        assert looks.scaled(content, vary, x) == {
            "scenario": {"n": n, "looks": [{"events": 60}, {"later": later}]},
            "methods": {"gs": gs | {"max_events": 120}},
        }


@pytest.mark.slow
@pytest.mark.parametrize(("vary", "per_event"), [("looks.events", 1), ("n", 5)])
def test_solve_finds_the_events_of_rpact(vary, per_event):
    """reference/simulation.R of the bounds prints the events, by Schoenfeld's approximation."""
    method = {"estimator": "sequential", "of": LOGRANK, **SPENT, "futility": [0, 0.5]}
    arms = TRIAL["arms"] | {"treated": {"hazard_ratio": 0.7}}
    scenario = TRIAL | {"n": 400, "arms": arms}
    study = {"alpha": 0.025, "replicates": 200, "scenario": scenario, "methods": {"gs": method}}
    between = (160 * per_event, 360 * per_event)
    solved = simstudy.solve(study, goal=0.8, vary=vary, between=between, jobs=1, progress=False)
    row = solved.solutions.iloc[0]
    assert row["solution"] == pytest.approx(253.59 * per_event, abs=3 * row["mcse"])
    assert row["looks"].count("events") == 3
