"""Treatment that starts during follow-up, recoded as if it were fixed."""

import math

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.sample import Sample


def ever_exposed(data: Sample) -> Sample:
    """Carry each subject's first arm other than the reference over all of their rows.

    The time before treatment then counts as treated, which is immortal time bias.

    Examples:
        The first subject starts treatment at time 2:

        >>> data = Sample([2, 9, 7], [0, 1, 1], [0, 1, 0], entry=[0, 2, 0], subject=[0, 0, 1])
        >>> ever_exposed(data).arm.tolist()
        [1, 1, 0]
    """
    if data.subject is None:
        if data.entry is not None:
            raise InputError("exposure 'ever' needs the subject that each row belongs to")
        return data
    exposed = data.order[data.arm[data.order] > 0]
    subjects, first = np.unique(data.subject[exposed], return_index=True)
    arm = np.zeros(data.subject.max() + 1, np.int64)
    arm[subjects] = data.arm[exposed[first]]
    return data._with(arm=arm[data.subject])


def at_landmark(data: Sample, landmark: float) -> Sample:
    """The later follow-up of those at risk just after `landmark`, in the arm that they then have.

    Times keep their origin, and covariates their later changes.

    Examples:
        The first subject starts treatment at time 2, and the last has left by the landmark:

        >>> rows = {"entry": [0, 2, 0, 0], "subject": [0, 0, 1, 2]}
        >>> later = at_landmark(Sample([2, 9, 7, 1], [0, 1, 1, 1], [0, 1, 0, 0], **rows), 3)
        >>> later.entry.tolist(), later.time.tolist(), later.arm.tolist()
        ([3.0, 3.0], [9.0, 7.0], [1, 0])
    """
    if not 0 <= landmark < math.inf:
        raise InputError(f"the landmark should be a time, but is {landmark}")
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    subject = np.arange(len(data)) if data.subject is None else data.subject
    present = (entry <= landmark) & (landmark < data.time)
    if not present.any():
        raise Undefined("nobody is at risk after the landmark")
    arm = np.full(subject.max() + 1, -1)
    arm[subject[present]] = data.arm[present]
    rows = (arm[subject] >= 0) & (data.time > landmark)
    return data.take(rows)._with(arm=arm[subject[rows]], entry=np.maximum(entry[rows], landmark))
