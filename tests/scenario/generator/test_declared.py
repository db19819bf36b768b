"""A generator's `cause` and `cluster`. Expected values are those typed in the tables."""

import pickle

import numpy as np
import pytest

from simstudy import Estimand, InputError, Sample, Undefined
from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.generator.table import columns_of
from tests.scenario.designs import build, draw

ROWS = {"time": [1.0, 2, 3], "cause": [1, 0, 2], "cluster": ["b", "a", "b"]}
DECLARED = {"causes": ["relapse", "death"], "clusters": True}


def scenario_of(returned, **keys):
    return build(generator=lambda rng: returned, **keys)


def test_undeclared_they_stay_covariates_and_the_stream_is_the_same():
    rows = ROWS | {"event": [1, 0, 0]}
    plain, declared = scenario_of(rows), scenario_of(rows, **DECLARED)
    data = draw(plain)
    assert (set(data.covariates), data.cluster, len(data.causes)) == ({"cause", "cluster"}, None, 1)
    assert plain.identity == declared.identity
    assert plain.fingerprint != declared.fingerprint


@pytest.mark.parametrize("extra", [{}, {"x": [0.5, np.nan, 1]}])
def test_declared_they_have_their_meaning_in_any_table(extra):
    scenario = scenario_of(ROWS | extra, **DECLARED)
    data = pickle.loads(pickle.dumps(draw(scenario))).take([0, 1, 2])
    assert (data.causes, set(data.covariates)) == (("relapse", "death"), set(extra))
    assert (data.cause.tolist(), data.event.tolist()) == ([1, 0, 2], [True, False, False])
    assert data.cluster.tolist() == data.frame["cluster"].tolist() == [1, 0, 1]
    assert columns_of(data, np.int32)[0]["cause"].dtype == np.int32
    assert scenario.counts(data) == (3, 2)


def test_a_table_with_gaps_has_one_cause_and_no_clusters_unless_declared():
    data = draw(scenario_of({"time": [1.0, 2], "event": [1, 0], "x": [1, np.nan]}))
    assert (data.cause.tolist(), data.causes, data.cluster) == ([1, 0], ("event",), None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cause": [1, 0, 3]}, "other than 0 .censored. and 1 to 2"),
        ({"cause": [1, None, 2]}, "missing values"),
        ({"event": [1, 0, 1]}, "not 1 exactly where 'event' is"),
    ],
)
def test_unsound_causes_fail_whoever_reads_them(change, message):
    data = draw(scenario_of(ROWS | change, **DECLARED))
    with pytest.raises(Undefined, match=message):
        data.cause.sum()


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"time": [1.0], "cause": [1]}, "unknown column 'cluster'"),
        (ROWS | {"cause": ["relapse", "none", "death"]}, "1 for relapse, 2 for death"),
        (Sample([1.0], [1]), "its causes are event"),
    ],
)
def test_what_is_declared_must_be_there(returned, message):
    with pytest.raises(InputError, match=message):
        draw(scenario_of(returned, **DECLARED))


def test_a_covariate_gives_way_to_the_cause_of_the_same_name():
    data = Sample([1.0, 2], [1, 0], cause=[1, 2], covariates={"cause": ["u", "v"]})
    columns, levels = columns_of(draw(scenario_of(data)), np.int32)
    assert (columns["cause"].tolist(), levels) == ([1, 2], {"`cause`": ("u", "v")})


@pytest.mark.parametrize("change", [{"cause": 2}, {"average": "overlap"}, {"trim": 0.1}])
def test_a_stated_number_is_not_for_another_cause_or_population(change):
    scenario = scenario_of(ROWS, truth={"risk": 0.3}, **DECLARED)
    assert scenario.truth(Estimand("risk", time=1)) == 0.3
    with pytest.raises(NoTruth):
        scenario.truth(Estimand("risk", time=1, **change))
