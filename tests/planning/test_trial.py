"""The time that `describe` predicts leaves out what happens only once."""

from dataclasses import replace

import pytest

from simstudy import Undefined, describe
from simstudy.planning import trial
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.runner.streams import Streams
from simstudy.study.load import load_study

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
