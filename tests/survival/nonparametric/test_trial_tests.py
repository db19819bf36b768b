"""Weights, ways of combining strata and the milestone test, on the tied data that R also saw."""

import numpy as np
import pytest
from scipy import stats

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival import Weight
from tests.survival.nonparametric.samples import (
    R,
    assert_close,
    leukaemia,
    naive_terms,
    plug_in,
    r_sample,
)

WEIGHTS = {
    Weight(): lambda n, s, peto, curve: 1,
    Weight("modest", s_star=0.6): lambda n, s, peto, curve: 1 / max(s, 0.6),
    Weight("modest", t_star=6): lambda n, s, peto, curve: 1 / max(s, curve(6)),
}


def naive_combination(data, weight, combine):
    """The z of Magirr and Jiménez's formulas over the sites, and its terms' unit vector."""
    top, bottom, terms = 0, 0, []
    for site in np.unique(data.covariates["site"]):
        rows = data.covariates["site"] == site
        score, sd = naive_terms(data, weight, rows)
        u, v, m = score.sum(), sd @ sd, rows.sum()
        v0 = (naive_terms(data, WEIGHTS[Weight()], rows)[1] ** 2).sum()
        top += {"scores": u, "z": np.sqrt(v0) * u / np.sqrt(v), "size": m * u / v}[combine]
        part = {"scores": v, "z": v0, "size": m**2 / v}[combine]
        bottom += part
        terms.extend(sd * np.sqrt(part / v))
    return top / np.sqrt(bottom), np.array(terms) / np.sqrt(bottom)


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("combine", ["scores", "z", "size"])
@pytest.mark.parametrize("weight", WEIGHTS)
def test_combined_strata_equal_the_papers_formulas(weight, combine, delayed):
    data, options = r_sample(2, delayed), {"strata": ["site"], "combine": combine}
    z = naive_combination(data, WEIGHTS[weight], combine)[0]
    assert_close(survival.logrank(data, weight, alternative="benefit", **options).statistic, z)
    pair = survival.logrank_pairs(r_sample(3, delayed), weight, **options)[0]
    assert_close(pair.statistic, z**2)


@pytest.mark.parametrize("combine", ["scores", "z", "size"])
def test_stratified_maxcombo_equals_naive_components(combine):
    data = r_sample(2)
    parts = [
        naive_combination(data, lambda n, s, peto, curve, p=p, q=q: s**p * (1 - s) ** q, combine)
        for p, q in [(0, 0), (0, 1), (1, 0), (1, 1)]
    ]
    z, unit = (np.array(column) for column in zip(*parts, strict=True))
    test = survival.maxcombo(r_sample(3), strata=["site"], combine=combine)
    assert_close(test.z, z)
    assert_close(test.correlation, unit @ unit.T)
    assert_close(
        plug_in("maxcombo")(data, strata=["site"], combine=combine)[0].statistic, max(abs(z))
    )


def test_three_arms_combined_by_z_with_equal_weights_equal_survdiff():
    (r,) = (r for r in R["rank_tests"] if (r["arms"], r["rho"], r["stratified"]) == (3, 0, True))
    test = survival.logrank(r_sample(), strata=["site", "sex"], combine="z")
    assert_close(test.statistic, r["statistic"])


def test_size_counts_subjects_and_leaves_out_a_stratum_without_information():
    data = r_sample(2)
    site = data.covariates["site"]
    split = np.flatnonzero(site == site[0])
    rows, entry = np.r_[np.arange(len(data)), split], np.zeros(len(data))
    entry[split] = data.time[split] / 2
    longer = Sample(
        np.r_[data.time, entry[split], 4, 5],
        np.r_[data.event, 0 * split, 1, 1],
        np.r_[data.arm[rows], 0, 0],
        covariates={"site": np.r_[site[rows], -1, -1]},
        entry=np.r_[entry, 0 * split, 0, 0],
        subject=np.r_[rows, -1, -2],
    )
    z = naive_combination(data, WEIGHTS[Weight()], "size")[0]
    assert_close(survival.logrank(longer, strata=["site"], combine="size").statistic, z**2)


@pytest.mark.parametrize("weight", WEIGHTS)
def test_zero_weight_drops_the_terms_strictly_before_its_time(weight):
    data = r_sample(2)
    times = np.unique(data.time[data.event])
    score, sd = (terms[3:] for terms in naive_terms(data, WEIGHTS[weight]))
    options = {"weight": weight.name, "s_star": weight.s_star, "t_star": weight.t_star}
    test = plug_in("logrank")(data, zero_before=times[3], alternative="benefit", **options)[0]
    assert_close(test.statistic, score.sum() / np.linalg.norm(sd))


def test_zero_weight_throughout_has_no_answer():
    with pytest.raises(Undefined, match="no event with any weight"):
        survival.logrank(leukaemia(), Weight(zero_before=200))


def test_log_log_milestone_follows_from_survfits_arms():
    data, (a, _, c) = r_sample(), R["curves"]
    at = [(r, np.searchsorted(r["time"], 7.5) - 1) for r in (a, c)]
    s, se = (np.array([r[key][i] for r, i in at]) for key in ("survival", "se"))
    z = -np.diff(np.log(-np.log(s)))[0] / np.linalg.norm(se / s / np.log(s))
    test = survival.km_difference(data, 7.5, "C", test="log-log", alternative="benefit")
    assert_close([test.z, test.p_value, test.estimate], [z, stats.norm.sf(z), s[1] - s[0]])
    assert np.sign(test.z) == np.sign(test.estimate)


def test_log_log_milestone_has_no_answer_before_an_arms_first_event():
    with pytest.raises(Undefined, match="at 1 or at 0"):
        survival.km_difference(leukaemia(), 6, test="log-log")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Weight("modest", t_star=3, s_star=0.5), "not both"),
        (lambda: Weight(s_star=0.5), "no other takes"),
        (lambda: Weight("modest", s_star=50), "survival probability"),
        (lambda: Weight(zero_before=-1), "zero_before should be 0 or more"),
        (lambda: survival.logrank(leukaemia(), combine="z"), "needs strata"),
        (lambda: survival.maxcombo(leukaemia(), combine="size"), "needs strata"),
        (lambda: survival.km_difference(leukaemia(), 20, test="log-log", null_value=0.1), "margin"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
