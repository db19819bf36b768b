"""The wrappers in examples/, and R in the runner's workers."""

from pathlib import Path

import pytest
import yaml

import simstudy

pytestmark = pytest.mark.usefixtures("needs_r")
EXAMPLES = Path(__file__).parents[2] / "examples"
QUIET = {"report": False, "progress": False}


@pytest.mark.parametrize(
    ("theirs", "tolerance"),
    [
        ("r", 1e-7),
        ("statsmodels", 1e-7),
        pytest.param("lifelines", 1e-4, marks=pytest.mark.lifelines),  # its iteration stops earlier
    ],
)
def test_other_cox_models_agree_replicate_by_replicate(theirs, tolerance, tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    study = yaml.safe_load(Path("side_by_side.yaml").read_text(encoding="utf-8"))
    assert ["ours", theirs] in study["compare"]
    study["methods"] = {label: study["methods"][label] for label in ("ours", theirs)}
    study["compare"] = [["ours", theirs]]
    results = simstudy.run(study, out=tmp_path, replicates=10, jobs=1, **QUIET)
    pairs = results.comparisons.query("quantity in ['estimate', 'se']")
    assert pairs["n_used"].tolist() == [10, 10]
    assert pairs["largest"].abs().max() < tolerance


def test_an_r_function_analyzes_real_data():
    estimator = f"{EXAMPLES / 'coxph.R'}:r_cox"
    result = simstudy.analyze(
        "leukaemia", estimator=estimator, arm="arm", options={"ties": "exact"}
    )
    # coxph(Surv(time, status) ~ x, aml, ties = "exact"): a hazard ratio of 0.398
    assert result.estimates["estimate"][0] == pytest.approx(-0.922, abs=5e-4)


def test_r_failures_cost_one_replicate_each_on_any_number_of_workers(tmp_path):
    (tmp_path / "moody.R").write_text("""f <- function(data, alpha) {
      u <- runif(1)
      if (u < 0.1) quit(status = 7)
      if (u < 0.3) stop("no fit")
      if (u < 0.5) warning("weak fit")
      list(estimate = u, statistic = alpha)
    }""")
    study = {
        "name": "moody",
        "seed": 1,
        "replicates": 30,
        "alpha": 0.01,
        "scenario": {"n": 5, "arms": {"all": {"hazard": {"family": "exponential", "rate": 1}}}},
        "methods": {"r": {"estimator": f"{tmp_path / 'moody.R'}:f"}},
    }
    one, two = (simstudy.run(study, out=tmp_path / str(n), jobs=n, **QUIET) for n in (1, 2))
    assert one.replicates.equals(two.replicates)
    reasons = " ".join(one.failures["reason"])
    assert all(words in reasons for words in ("status 7", "no fit", "weak fit"))
    answered = one.replicates.dropna(subset="estimate")
    assert len(answered) == 30 - one.failures.query("kind == 'failure'")["count"].sum() > 0
    assert (answered["estimate"] >= 0.5).all() and (answered["statistic"] == 0.01).all()
