"""Weighted and clustered Cox fits, against R, repeated rows and numerical derivatives."""

import numpy as np
import pytest
from scipy import optimize, special

import simstudy
from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.regression.partial import fit_partial_likelihood
from tests.survival.regression.samples import (
    SETTINGS,
    close,
    plug_in,
    split_rows,
    trial,
    weighted_case,
)

DATA = weighted_case("efron", False, False)[0]


def having(data, **covariates):
    more = {name: np.asarray(values, float) for name, values in covariates.items()}
    return data._with(covariates={**data.covariates, **more})


@pytest.mark.parametrize(("ties", "delayed", "stratified"), SETTINGS)
def test_against_r(ties, delayed, stratified):
    data, options, r = weighted_case(ties, delayed, stratified)
    rows = survival.fit_cox(data, **options, weights="w")
    close(rows.coefficients, r["coef"])
    close(rows.covariance, r["row_var"])
    close(rows.residuals(), r["martingale"])
    close(rows.residuals("dfbeta")[:, 3], r["dfbeta"])
    for cluster in ("family", True):
        families = survival.fit_cox(data, **options, weights="w", cluster=cluster)
        close(families.covariance, r["family_var"])
    close(families.test(kind="score").statistic, r["family_score"])
    close(survival.fit_cox(data, **options, cluster=True).covariance, r["unweighted_family_var"])
    counts = survival.fit_cox(data, **options, weights="w", frequency=True)
    close(counts.covariance, r["model_var"])
    close([counts.null_log_likelihood, counts.log_likelihood], r["loglik"])
    at = {"x": 55, "z": 1} | ({"site": 2} if stratified else {})
    close(counts.predict(at, "b").at([3, 8, 15]), [r["survival"], r["survival_se"]])


@pytest.mark.parametrize("time_varying", [None, {"z": [6]}, {"x": "log"}])
def test_frequency_weights_are_repeated_rows_and_zero_is_none(time_varying):
    count = np.arange(len(DATA)) % 4
    options = {"covariates": ["x", "z"], "ties": "breslow", "time_varying": time_varying}
    weighted = survival.fit_cox(having(DATA, n=count), **options, weights="n", frequency=True)
    repeated = survival.fit_cox(DATA.take(np.arange(len(DATA)).repeat(count)), **options)
    close(weighted.covariance, repeated.covariance)
    asked = {"name": "x", "test": "lr", "interval": "profile"}
    close(weighted.effect(**asked), repeated.effect(**asked), 1e-7)
    close([weighted.events, weighted.bic], [repeated.events, repeated.bic])


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_the_unit_of_sampling_weights_does_not_matter(unit):
    plain, scaled = (survival.fit_cox(DATA, ["x"], weights=w) for w in ("w", f"I({unit} * w)"))
    close(scaled.effect("x", test="score"), plain.effect("x", test="score"))


def cohort(n):
    rng = np.random.default_rng(4)
    x = rng.normal(size=n)
    arm = rng.random(n) < special.expit(x - 0.5)
    time = np.ceil(8 * rng.exponential(np.exp(-x)) ** np.where(arm, 0.5, 1))
    return Sample(time, rng.random(n) < 0.8, arm * 1, covariates={"x": x})


@pytest.mark.parametrize("options", [{}, {"weighting": "overlap"}, {"over": "1"}, {"trim": 0.15}])
def test_the_variance_of_propensity_weighting_is_the_infinitesimal_jackknife(options):
    """The whole procedure is written out, and differentiated by each subject's mass."""
    data = cohort(60)
    arm, design = data.arm, np.c_[np.ones(60), data.covariates["x"]]

    def estimate(mass):
        def score(gamma):
            return (mass * (arm - special.expit(design @ gamma))) @ design

        e = special.expit(design @ optimize.root(score, [0, 0], tol=1e-13).x)
        share = mass @ arm / mass.sum()
        weight = np.where(arm, share / e, (1 - share) / (1 - e)) * (e if "over" in options else 1)
        weight = mass * (np.where(arm, 1 - e, e) if "weighting" in options else weight)
        kept = np.minimum(e, 1 - e) >= options.get("trim", 0)
        rows = arm[kept, None] * 1.0, data.time[kept], data.event[kept]
        return fit_partial_likelihood(*rows, weights=weight[kept]).coefficients[0]

    slopes = np.array([estimate(1 + move) - estimate(1 - move) for move in np.eye(60) * 1e-4])
    for sample in (data, split_rows(data, np.full(60, 2.5))):
        found = plug_in("cox")(sample, treatment_model=["x"], **options)[0]
        close([found.estimate, found.se], [estimate(np.ones(60)), np.hypot.reduce(slopes) / 2e-4])


def test_known_weights_are_case_weights_and_the_title_says_which():
    data = cohort(80)
    propensity = survival.propensity_weights(data, ["x"], weighting="overlap")
    known = survival.fit_cox(data, weights=propensity, known_weights=True)
    close(known.se, survival.fit_cox(having(data, w=propensity.weight), weights="w").se)
    assert "taken as known" in known.title
    assert "fit is allowed for" in survival.fit_cox(data, weights=propensity).title


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"weights": "I(x - 50)"}, "negative in"),
        ({"weights": "stage"}, "one number for each row"),
        ({"weights": "w*z"}, "one covariate"),
        ({"weights": "I(w / 1e9)", "frequency": True}, "count subjects"),
        ({"weights": "w", "treatment_model": ["x"]}, "not both"),
        ({"weights": "w", "frequency": True, "ties": "exact"}, "do not take weights"),
        ({"weights": "w", "test": "lr"}, "no robust form"),
        ({"frequency": True}, "needs case weights"),
        ({"known_weights": True}, "treatment model"),
        ({"trim": 0.1}, "need a `treatment_model`"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        plug_in("cox")(DATA, **options)


def test_clusters_that_give_no_variance_are_refused():
    with pytest.raises(Undefined, match="robust variance is zero"):
        survival.fit_cox(DATA, cluster="I(0 * x)")
    with pytest.raises(InputError, match="several clusters"):
        survival.fit_cox(DATA._with(subject=np.arange(len(DATA)) // 2), cluster=True)


def test_the_bootstrap_draws_whole_clusters_and_numbers_them_afresh():
    rng = np.random.default_rng(1)
    data = split_rows(trial(rng, 30), np.full(30, 0.3))
    data = having(data._with(cluster=data.subject // 3), family=data.subject // 3)
    drawn = survival.Resampler(data).draw(rng)
    assert len(set(drawn.covariates["family"])) < len(set(drawn.cluster)) == 10
    assert len(set(drawn.subject)) == 30
    for k in range(10):
        (family,) = set(drawn.covariates["family"][drawn.cluster == k])
        assert sorted(drawn.time[drawn.cluster == k]) == sorted(data.time[data.cluster == family])
    with pytest.raises(InputError, match="arm varies within one"):
        survival.Resampler(data, ["arm"])


@pytest.mark.slow
def test_propensity_weights_recover_the_marginal_hazard_ratio(tmp_path):
    """The truth is the scenario's, by quadrature; the conditional log hazard ratio is -0.8."""
    scenario = {
        "n": 600,
        "arms": {"a": {"hazard": {"family": "exponential", "rate": 0.2}}, "b": {"log_hr": -0.8}},
        "covariates": {"x": {"family": "normal", "log_hr": 1}},
        "allocation": {"propensity": {"x": 0.5}, "intercept": -0.5},
        "follow_up": 8,
    }
    weighted = {"estimator": "cox", "treatment_model": ["x"]}
    methods = {"all": {}, "overlap": {"weighting": "overlap"}, "treated": {"over": "b"}}
    methods = {label: weighted | options for label, options in methods.items()}
    study = {"seed": 1, "replicates": 300, "scenario": scenario, "methods": methods}
    summary = simstudy.run(study, out=tmp_path, jobs=1, report=False, progress=False).summary
    for measure, nominal in (("bias", 0), ("coverage", 0.95)):
        rows = summary[summary["measure"] == measure]
        assert len(rows) == 3
        assert (abs(rows["value"] - nominal) < 3.5 * rows["mcse"]).all()
