from own_helper import proportion

from simstudy import Estimand, Estimate


def events(data, *, scale: float):
    return {"estimate": scale * proportion(data.event), "se": 0.1}


def ratio(data):
    rates = [data.event[data.arm == a].sum() / data.time[data.arm == a].sum() for a in (0, 1)]
    return Estimate(estimate=rates[1] / rates[0], se=0.2, estimand=Estimand("hazard_ratio"))
