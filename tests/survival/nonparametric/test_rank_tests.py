import numpy as np
import pytest
from scipy import integrate, stats

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival import Weight
from simstudy.survival.nonparametric.bivariate import maximum_tail
from tests.survival.nonparametric.samples import (
    R,
    assert_close,
    assert_rate,
    exponential_trial,
    leukaemia,
    naive_terms,
    r_sample,
)

WEIGHTS = {
    Weight(): lambda n, before, peto, curve: 1,
    Weight("gehan"): lambda n, before, peto, curve: n,
    Weight("tarone_ware"): lambda n, before, peto, curve: np.sqrt(n),
    Weight("peto"): lambda n, before, peto, curve: peto,
    Weight("fleming_harrington", 0.5, 2): lambda n, s, peto, curve: s**0.5 * (1 - s) ** 2,
    Weight("modest", t_star=6): lambda n, before, peto, curve: 1 / max(before, curve(6)),
}


@pytest.mark.parametrize("r", R["rank_tests"], ids=lambda r: f"{r['arms']}-{r['rho']}")
def test_logrank_equals_survdiff(r):
    weight = Weight("fleming_harrington", r["rho"]) if r["rho"] else None
    strata = ["site", "sex"] if r["stratified"] else ()
    test = survival.logrank(r_sample(r["arms"]), weight, strata=strata)
    assert_close([test.statistic, test.p_value, test.df], [r["statistic"], r["p"], r["arms"] - 1])
    assert_close([test.observed, test.expected], [r["observed"], r["expected"]])
    assert_close(test.covariance, r["covariance"])


def test_delayed_entry_equals_mantelhaen_test():
    data, r = r_sample(delayed=True), R["delayed_tests"]
    assert_close(survival.logrank(data).statistic, r["plain"])
    assert_close(survival.logrank(data, strata=["site", "sex"]).statistic, r["stratified"])


def test_leukaemia_logrank_is_the_lectures():
    test = survival.logrank(leukaemia())
    assert_close([test.observed[1], test.expected[1], test.statistic], [7, 10.69, 3.40], 5e-3)
    assert_close([test.covariance[1, 1], test.p_value], [4.008, 0.065], 5e-4)


def test_benefit_means_that_the_arm_outlives_the_reference():
    data = leukaemia()
    benefit, harm = (survival.logrank(data, alternative=side) for side in ("benefit", "harm"))
    assert benefit.statistic == harm.statistic > 0
    half = survival.logrank(data).p_value / 2
    assert_close([benefit.p_value, harm.p_value], [half, 1 - half])


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("weight", WEIGHTS, ids=lambda weight: weight.name)
def test_stratified_weights_equal_a_naive_sum(weight, delayed):
    data = r_sample(2, delayed)
    parts = [naive_terms(data, WEIGHTS[weight], data.covariates["sex"] == s) for s in (0, 1)]
    score, sd = np.concatenate(parts, axis=1)
    test = survival.logrank(data, weight, strata=["sex"], alternative="benefit")
    assert_close(test.statistic, score.sum() / np.linalg.norm(sd))


@pytest.mark.parametrize(
    ("weight", "theirs"),
    [
        # lifelines 0.30.3: multivariate_logrank_test(time, arm, event, weightings=...)
        (Weight("gehan"), 9.279991412140568),  # "wilcoxon"
        (Weight("tarone_ware"), 10.244673185449294),  # "tarone-ware"
        (Weight("peto"), 9.64199288185133),  # "peto"
        (Weight("fleming_harrington", 1, 1), 10.129014778725754),  # "fleming-harrington", p=q=1
    ],
)
def test_weights_equal_lifelines(weight, theirs):
    assert_close(survival.logrank(r_sample(), weight).statistic, theirs)


@pytest.mark.parametrize("adjust", ["none", "bonferroni", "holm", "sidak"])
def test_pairs_equal_survdiff_with_p_adjust(adjust):
    tests = survival.logrank_pairs(r_sample(), pairs="all", adjust=adjust)
    assert [test.reference + test.arm for test in tests] == ["AB", "AC", "BC"]
    sidak = 1 - (1 - np.array(R["pairs"]["none"])) ** 3
    assert_close([test.p_value for test in tests], R["pairs"].get(adjust, sidak))


def test_an_empty_arm_costs_a_degree_of_freedom_and_fails_its_pair_alone():
    two = leukaemia()
    three, alone = Sample(two.time, two.event, two.arm * 2, arms="ABC"), survival.logrank(two)
    test = survival.logrank(three)
    assert_close([test.df, test.statistic], [1, alone.statistic])
    empty, full = survival.logrank_pairs(three)
    assert empty.failure == "arm 'B' has no subjects"
    assert_close(full.p_value, 2 * alone.p_value)


def test_arms_that_never_share_a_stratum_give_separate_tests():
    two = leukaemia()
    arm = np.r_[two.arm, two.arm + 2]
    data = Sample(np.tile(two.time, 2), np.tile(two.event, 2), arm, covariates={"site": arm // 2})
    test = survival.logrank(data, strata=["site"])
    assert_close([test.df, test.statistic], [2, 2 * survival.logrank(two).statistic])


@pytest.mark.parametrize(
    ("event", "reason"), [([0, 0, 0, 0], "no events"), ([1, 1, 1, 1], "variance is zero")]
)
def test_no_information_is_named(event, reason):
    for test in survival.logrank, survival.maxcombo:
        with pytest.raises(Undefined, match=reason):
            test(Sample([3, 3, 3, 3], event, [0, 0, 1, 1]))


def test_an_infinite_modest_weight_is_named():
    data = Sample([1, 3, 4, 5], [1, 1, 1, 1], [0, 0, 1, 1], entry=[0, 2, 2, 2])
    with pytest.raises(Undefined, match="weight is infinite"):
        survival.logrank(data, Weight("modest", t_star=2))


@pytest.mark.parametrize(
    "bad",
    [("equal", 1), ("fleming_harrington",), ("modest",), ("fleming_harrington", -1), ("wilcoxon",)],
)
def test_a_weight_refuses_parameters_that_are_not_its_own(bad):
    with pytest.raises(InputError):
        Weight(*bad)


@pytest.mark.parametrize("r", R["tails"], ids=lambda r: f"{len(r['correlation'])}-{r['bound']}")
def test_tail_of_the_maximum_equals_mvtnorm(r):
    assert_close(maximum_tail(r["bound"], np.array(r["correlation"]), r["two_sided"]), r["p"], 1e-8)


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("angles", [(0, 0.4, 1.2), (0, 0.3, 0.31, 1.5), (0, 0, 0.7, 0.7), (0, 0)])
@pytest.mark.parametrize("bound", [0.2, 2.2, 6])
def test_tail_with_a_singular_matrix_equals_a_polar_integral(bound, angles, two_sided):
    angles = np.array(angles)

    def beyond(direction):
        cosines = np.cos(direction - angles)
        reach = (abs(cosines) if two_sided else cosines).max()
        return np.exp(-((bound / reach) ** 2) / 2) if reach > 0 else 0.0

    kinks = np.unique((angles + angles[:, None]) / 2 + np.arange(4)[:, None, None] * np.pi / 2)
    area = integrate.quad(beyond, 0, 2 * np.pi, points=kinks, epsabs=0, epsrel=1e-10, limit=300)[0]
    ours = maximum_tail(bound, np.cos(angles - angles[:, None]), two_sided)
    assert ours == pytest.approx(area / (2 * np.pi), rel=1e-6, abs=0)


@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
def test_maxcombo_equals_naive_statistics_with_scipys_probability(alternative):
    data = r_sample(2)
    terms = [
        naive_terms(data, lambda n, s, peto, curve, p=p, q=q: s**p * (1 - s) ** q)
        for p, q in [(0, 0), (0, 1), (1, 0), (1, 1)]
    ]
    z = np.array([score.sum() / np.linalg.norm(sd) for score, sd in terms])
    unit = np.array([sd / np.linalg.norm(sd) for _, sd in terms])
    test = survival.maxcombo(data, alternative=alternative)
    assert_close(test.z, z)
    assert_close(test.correlation, unit @ unit.T)
    bound = {"two-sided": abs(z), "benefit": z, "harm": -z}[alternative].max()
    lower = np.full(4, -bound if alternative == "two-sided" else -np.inf)
    normal = stats.multivariate_normal(cov=unit @ unit.T, allow_singular=True, seed=1)
    assert_close(test.p_value, 1 - normal.cdf(np.full(4, bound), lower_limit=lower), 1e-4)


def test_maxcombo_of_one_weight_is_that_logrank_test():
    data = r_sample(delayed=True)
    alone = survival.logrank_pairs(data, Weight("fleming_harrington", 0, 1), strata=["sex"])[1]
    test = survival.maxcombo(data, "C", weights=[(0, 1)], strata=["sex"])
    assert_close(test.p_value, alone.unadjusted_p)


@pytest.mark.parametrize("weights", [[], [0, 1], [(0, 0)] * 5, [(0, -1)], [(0, 0), (1,)]])
def test_maxcombo_refuses_bad_weights(weights):
    with pytest.raises(InputError, match="1 to 4 pairs"):
        survival.maxcombo(leukaemia(), weights=weights)


def test_contrasts_follow_from_survfits_arms():
    data, (a, _, c) = r_sample(), R["curves"]
    i, j = (np.searchsorted(r["time"], 7.5) - 1 for r in (a, c))
    (m0, se0), (m1, se1) = a["rmst"], c["rmst"]
    gap = c["survival"][j] - a["survival"][i], np.hypot(a["se"][i], c["se"][j])
    log_ratio = np.log(m1 / m0), np.hypot(se0 / m0, se1 / m1)
    for ours, scale, (estimate, se) in [
        (survival.km_difference(data, 7.5, "C"), np.asarray, gap),
        (survival.rmst_difference(data, 14.5, "C"), np.asarray, (m1 - m0, np.hypot(se0, se1))),
        (survival.rmst_ratio(data, 14.5, "C"), np.log, log_ratio),
    ]:
        limits = stats.norm.interval(0.95, estimate, se)
        assert_close(scale([ours.estimate, ours.lower, ours.upper]), [estimate, *limits])
        assert_close(ours.p_value, 2 * stats.norm.sf(abs(estimate) / se))


def test_tests_hold_their_size_at_large_n():
    rng, p_values = np.random.default_rng(1), []
    # A t_star of 6 would lie past these data, where a few events take nearly all the weight.
    weights = [*list(WEIGHTS)[:-1], Weight("modest", t_star=1)]
    for _ in range(2000):
        data = exponential_trial(rng, 600)
        tests = [survival.logrank(data, weight) for weight in weights]
        tests += [survival.maxcombo(data, alternative="benefit"), survival.km_difference(data, 1)]
        tests += [survival.rmst_difference(data, 1.5), survival.rmst_ratio(data, 1.5)]
        p_values.append([test.p_value for test in tests])
    for column in np.transpose(p_values):
        assert_rate(column <= 0.05, 0.05)
