"""The samples of many replicates: each cohort has its own stream, and all are cut at once."""

from collections.abc import Iterable

import numpy as np

from simstudy.scenario.observation.trial import Trials
from simstudy.scenario.scenario import Designed
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Floats


@np.errstate(all="ignore")
def draw_batch(scenario: Designed, rngs: Iterable[np.random.Generator]) -> Batch:
    """What `scenario.draw` gives for each generator. It is `Undefined` if any of those would be."""
    process = scenario.process
    return Trials(list(map(process.recruit, rngs)), process.observation).last()


def counts_each(scenario: Designed, batch: Batch) -> Floats:
    """`scenario.counts` of each sample: samples x (subjects, events)."""
    if batch.rows.subject is not None:
        return np.array(list(map(scenario.counts, batch)), np.float64)
    ended = batch.rows.cause > 0 if scenario.causes else batch.rows.event
    return np.column_stack([np.diff(batch.starts), batch.sums(ended)])
