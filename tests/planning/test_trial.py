"""The trial behind `describe`: its time, and its true values."""

from dataclasses import replace

import pytest

from simstudy import Undefined, describe
from simstudy.planning import trial
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.runner.streams import Streams
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO

LOADING, EACH = 100.0, 0.001


@pytest.mark.parametrize("at_fault", ["generator", "estimator"])
def test_loading_is_not_timed_when_the_first_replicate_fails(at_fault, monkeypatch):
    first, answers = [], []

    def generator(rng):
        u = rng.random()
        if at_fault == "generator" and u in first:
            raise Undefined("too few events")
        return {"time": [u], "event": [1]}

    def estimator(data):
        if data.time[0] in first:
            raise Undefined("no events")
        answers.append(data)
        return {"estimate": 1.0}

    study = load_study(
        {"replicates": 1000, "scenario": {"generator": generator}, "methods": {"m": estimator}}
    )
    work = work_of(study, study.settings[0])
    first.append(Streams(work.seed, work.stream)(1).random())

    class Pool:
        """Runs in this process, on a clock that charges the method's first answer for loading."""

        def __init__(self, **_):
            pass

        def run(self, task):
            cold = not answers
            done = run_replicates(work, task.labels, task.replicates[: 5 if task.seconds else 1])
            return task, replace(done, seconds_each=LOADING if cold and answers else EACH)

    monkeypatch.setattr(trial, "Pool", Pool)
    assert describe(study).seconds == pytest.approx(1000 * EACH)


def test_a_true_value_that_varies_is_not_shown_as_a_number_when_time_is_short(monkeypatch):
    monkeypatch.setattr("simstudy.planning.trial._SECONDS", 0.0)
    scenario = SCENARIO | {"covariates": {"x": {"family": "normal", "log_hr": 1}}}
    methods = {
        average: {"estimator": "rmst", "horizon": 3, "covariates": ["x"], "average": average}
        for average in ("sample", "population")
    }
    truths = describe({"scenario": scenario, "methods": methods}).truths
    varies = truths["method"] == "sample"
    assert set(truths.loc[varies, "note"]) == {"differs from sample to sample"}
    assert list(truths["truth"].isna()) == list(varies)
