"""The sentences that open a report, on counts that are set by hand."""

import numpy as np
import pytest
from scipy.stats import binom

from simstudy.report.findings import findings_of
from simstudy.report.page import report_html
from tests.report.stores import flags, make, target


def covering(count, **more):
    """`count` gives the intervals that cover, from a scenario's values."""

    def method(values, n, rng):
        covers = flags(n, count(values, rng))
        return [target(n, estimate=1 + 3 * (1 - covers), se=1, truth=1, **more)]

    return method


def said(outcome):
    return [f"{one.subject} {one.text}" for one in findings_of(outcome).sentences]


def test_a_miss_is_named_with_where_it_is(tmp_path):
    methods = {
        "right": covering(lambda values, rng: 950),
        "small": covering(lambda v, rng: 910 - v["sd"] if v["n"] == 20 else 950),
        "wide": covering(lambda v, rng: 995 if (v["n"], v["sd"]) == (50, 1) else 950),
    }
    assert said(make(tmp_path, methods, {"n": [20, 50, 100], "sd": [1, 2]})) == [
        "small covers too seldom in 2 of 6 scenarios, all with n = 20. The worst is 0.908 (0.009) "
        "against a nominal 0.95, at n = 20, sd = 2.",
        "wide covers more often than needed at n = 50, sd = 1, 1 of 6 scenarios: 0.9950 (0.0022) "
        "against a nominal 0.95.",
        "right shows no miss of a nominal level.",
        "No method failed in any replicate.",
    ]


def test_the_test_is_the_exact_binomial_at_bonferronis_level(tmp_path):
    # SciPy's lower tail, against 1% shared by 2 rates and their 2 sides.
    last = int(np.flatnonzero(binom.cdf(np.arange(1001), 1000, 0.95) <= 0.01 / 4)[-1])
    methods = {"in": covering(lambda *_: last + 1), "out": covering(lambda *_: last)}
    assert list(findings_of(make(tmp_path, methods)).misses["method"]) == ["out"]


def test_a_right_method_is_not_accused_though_some_cells_are_starred(tmp_path):
    method = covering(lambda values, rng: rng.binomial(200, 0.95))
    outcome = make(tmp_path, {"right": method}, {"n": list(range(60))}, 200)
    assert said(outcome)[0] == "right shows no miss of a nominal level."
    assert 'class="marked"' in report_html(outcome, [])


@pytest.mark.parametrize("common", [False, True])
def test_a_small_miss_shows_over_independent_scenarios_together(tmp_path, common):
    study = {"common_random_numbers": common}
    outcome = make(
        tmp_path, {"m": covering(lambda *_: 91)}, {"n": list(range(10))}, 100, study=study
    )
    pooled = "m covers too seldom over its 10 scenarios together: 0.910 (0.009)"
    assert said(outcome)[0].startswith("m shows no miss" if common else pooled)


def test_each_variant_of_a_method_is_pooled_and_shared_results_count_once(tmp_path):
    methods = {"m": covering(lambda v, rng: 95 if v["test"] == "wald" else 91)}
    methods["other"] = covering(lambda *_: 93)  # 930 of 1,000 is no miss, but 1,860 of 2,000 is
    outcome = make(tmp_path, methods, {"n": list(range(10)), "test": ["wald", "lr"]}, 100)
    for scenario in outcome.manifest.scenarios:
        scenario.fingerprint = f"n{scenario.values['n']}"
        scenario.methods["m"].options = {"test": scenario.values["test"]}
    assert said(outcome)[:2] == [
        "m covers too seldom over 10 of its 20 scenarios together, all with test = lr: 0.910 "
        "(0.009) against a nominal 0.95. No single scenario has the replicates to show it.",
        "other shows no miss of a nominal level.",
    ]


def test_size_is_judged_under_the_null_alone(tmp_path):
    def method(values, n, rng):
        return [target(n, rejected=flags(n, 100), truth=values["effect"])]

    first = said(make(tmp_path, {"m": method}, {"effect": [1, 0]}))[0]
    assert first.startswith("m rejects a true null too often at effect = 0: 0.100 (0.009)")


def test_a_target_that_shares_alpha_may_be_cautious(tmp_path):
    outcome = make(tmp_path, {"m": covering(lambda *_: 990, joint=1.0)})
    assert said(outcome)[0] == "m shows no miss of a nominal level."


def test_too_few_replicates_are_not_taken_for_a_pass(tmp_path):
    findings = findings_of(make(tmp_path, {"m": covering(lambda *_: 1)}, None, 1))
    assert "too few replicates" in findings.basis


def test_rare_failures_share_a_sentence(tmp_path):
    methods = {f"m{k}": covering(lambda *_: 950, failed=k) for k in (1, 0, 2)}
    assert said(make(tmp_path, methods))[1:] == ["m1 and m2 failed in 1 and 2 of their replicates."]


def test_a_second_target_that_fails_more_is_counted_and_warnings_are_told(tmp_path):
    def method(values, n, rng):
        main = target(n, "difference", failed=2, estimate=1, warning="near the edge")
        lost = 120 if values["n"] == 20 else 2
        return [main, target(n, "risk", failed=2, estimate=1), target(n, "ratio", lost, estimate=1)]

    assert said(make(tmp_path, {"m": method}, {"n": [50, 20]}))[1:] == [
        "m failed in 4 of its replicates.",
        "m failed for ratio in 122 of 2,000 replicates; most at n = 20, in 120 of 1,000.",
        "m gave warnings.",
    ]


def test_every_scenario_without_an_answer_is_counted(tmp_path):
    def method(values, n, rng):
        return [target(n, failed=n * (values["n"] == 20), estimate=1)]

    assert said(make(tmp_path, {"m": method}, {"n": [20, 50], "sd": [1, 2, 3]}, 10))[1:] == [
        "m failed in 30 of 60 replicates; in every replicate of 3 scenarios, all with n = 20."
    ]


def test_common_failures_are_not_played_down_for_coming_fourth(tmp_path):
    methods = {f"m{k}": covering(lambda *_: 950, failed=k) for k in (900, 800, 700, 600)}
    last = findings_of(make(tmp_path, methods)).sentences[-1]
    text = "failed in 600 of its replicates, and in up to 60% within a scenario."
    assert last[:3] == ("bad", "m600", text)


def test_failures_and_verdicts_follow_and_all_come_before_the_tables_and_design(paper):
    *_, failures, verdicts = said(paper)
    assert failures.startswith("median failed in 36 of 3,000 replicates")
    assert verdicts.startswith("Of 3 expected values, 1 fails and 2 pass. The furthest off is the")
    assert verdicts.endswith("where the study expects 0.665.")
    page = report_html(paper, [])
    order = [page.index(f'<h2 id="{name}"') for name in ("findings", "results", "design")]
    assert order == sorted(order)
