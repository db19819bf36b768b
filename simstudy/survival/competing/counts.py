"""The risk table under competing risks, and the product-limit curves that follow from it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.regression.sampling import cluster_codes
from simstudy.survival.sample import Floats, Integers, Sample

if TYPE_CHECKING:
    import pandas as pd


class CauseTable(NamedTuple):
    """Counts, arms x times, as in a `RiskTable`. `competing` holds all the other causes."""

    time: Floats
    at_risk: Floats
    events: Floats
    competing: Floats
    bounds: Integers


class Products(NamedTuple):
    """Just before and just after each time: S, free of every cause, and the risk F."""

    free_before: Floats
    free: Floats
    risk_before: Floats
    risk: Floats


def cause_table(data: Sample, strata: Sequence[str] = ()) -> CauseTable:
    """The sample's risk table, with the competing events apart from censoring."""
    table = risk_table(data, strata)
    return CauseTable(
        time=table.time,
        at_risk=table.at_risk,
        events=table.events,
        competing=risk_table(data.shared("competing", _competing_as_event), strata).events,
        bounds=table.bounds,
    )


def cause_counts(data: Sample) -> "pd.DataFrame":
    """A row for each arm: how many of its rows end in each cause, and how many are censored.

    Examples:
        >>> data = Sample([1, 2, 3], [1, 0, 0], cause=[1, 2, 2], causes=["relapse", "death"])
        >>> cause_counts(data)
           arm  events  competing: death  censored
        0  all       1                 2         0
    """
    import pandas as pd

    arms, width = len(data.arms), len(data.causes) + 1
    counts = np.bincount(data.cause * arms + data.arm, minlength=width * arms).reshape(width, arms)
    rivals = zip(data.causes[1:], counts[2:], strict=True)
    competing = {f"competing: {label}": count for label, count in rivals}
    return pd.DataFrame({"arm": data.arms, "events": counts[1], **competing, "censored": counts[0]})


def _competing_as_event(data: Sample) -> Sample:
    other = data._with(event=data.cause > 1, cause=None, causes=("competing",))
    other.shared("order", lambda _: data.order)
    return other


def products(at_risk: Floats, events: Floats, competing: Floats) -> Products:
    """S = prod (1 - d / n) and F = sum S(t-) d_1 / n, from one stratum's counts, arms x times."""
    n = np.maximum(at_risk, 1.0)
    free, risk = np.ones((len(n), n.shape[1] + 1)), np.zeros((len(n), n.shape[1] + 1))
    np.cumprod(1 - (events + competing) / n, axis=1, out=free[:, 1:])
    np.cumsum(free[:, :-1] * events / n, axis=1, out=risk[:, 1:])
    np.minimum(risk, 1.0, out=risk)  # which rounding could pass
    return Products(
        free_before=free[:, :-1], free=free[:, 1:], risk_before=risk[:, :-1], risk=risk[:, 1:]
    )


def require_one_row_each(data: Sample, method: str) -> None:
    """Refuse (start, stop] rows: after a competing event, a subject has no arm or covariates."""
    if data.subject is not None and np.bincount(data.subject).max() > 1:
        raise InputError(
            f"{method} needs one row for each subject, not (start, stop] rows; "
            "for arms or covariates that change, model the cause-specific hazard with cox"
        )


def independent_units(data: Sample, cluster: bool | str) -> Integers | None:
    """Each row's cluster if that is asked for, or else its subject, where rows have one."""
    if cluster is True and data.cluster is None:
        raise InputError(
            "the sample has no clusters of its own; name the covariate that holds them"
        )
    units = cluster_codes(data, cluster)
    if cluster and units is not None and not units.any():
        raise Undefined("one cluster cannot show how clusters vary")
    return units
