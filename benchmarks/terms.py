"""Random models with transforms, factors, products and strata, against R's survival package.

    python benchmarks/terms.py [--models 200] [--rows 250] [--seed 1]

Each model is fitted in Python and through `analyze`. Its coefficients, their standard errors, the
log-likelihood, each arm's survival at a pattern, its survival in a standard population and the
Weibull coefficients are compared with `coxph`, `survfit` and `survreg`.
"""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy import InputError, Sample, Undefined, analyze, survival
from simstudy.options import Covariates

TOLERANCE = 1e-6

# The ways to put in each variable. A pair is our spelling and R's.
FORMS: dict[str, list[Any]] = {
    "age": [
        "age",
        "log(age)",
        "age + I(age^2)",
        "poly(age, 2)",
        "poly(age, 3)",
        "poly(age, 2, raw=TRUE)",
        "ns(age, 2)",
        "ns(age, df=4)",
        "ns(age, knots=c(55, 65), Boundary.knots=c(45, 75))",
        "bs(age, df=4)",
        "bs(age, knots=60, degree=2)",
        "bs(age, df=4, Boundary.knots=c(42, 78))",
        "scale(age)",
        "age + pmax(age - 60, 0)",
        ("center(age)", "scale(age, scale=FALSE)"),
        ("C((age > 55) + (age > 65))", "factor((age > 55) + (age > 65))"),
    ],
    "size": ["size", "sqrt(size)", "log2(size)", "I(1/size)", "ns(log(size), 3)", "I(size > 1)"],
    "z": ["z", "factor(z)", "I(z * size)", "ifelse(z == 1, size, 0)", "I(z == 1 & !(size < 1))"],
    "stage": [
        "stage",
        "I(stage == 'II')",
        ("C(stage, Treatment('III'))", "factor(stage, c('III', 'I', 'II'))"),
        ("I(stage in c('I', 'III'))", "I(stage %in% c('I', 'III'))"),
    ],
    "site": [
        "I((site == 1) + (size > 2))",
        "strata(site)",
        "strata(site, z)",
        ("C(site)", "factor(site)"),
        ("C(site, Treatment(2))", "factor(site, c(2, 1, 3))"),
    ],
}


def people(rng: np.random.Generator, n: int, spread: float = 10) -> dict[str, list[Any]]:
    return {
        "age": rng.normal(60, spread, n).clip(20).round(1).tolist(),
        "size": rng.lognormal(0, 0.6, n).round(3).tolist(),
        "z": rng.integers(0, 2, n).tolist(),
        "stage": rng.choice(["I", "II", "III"], n).tolist(),
        "site": rng.integers(1, 4, n).tolist(),
    }


def random_model(rng: np.random.Generator, rows: int) -> dict[str, Any]:
    """Data, terms, and subjects to put in, some of whom are older or younger than any row."""
    data = people(rng, rows)
    trt = rng.choice([[0, 1], [1, 2], [0, 5, 10]][rng.integers(3)], rows)
    risk = 0.03 * (np.array(data["age"]) - 60) + 0.3 * np.array(data["z"]) - 0.3 * (trt > trt.min())
    failure, censoring = rng.exponential(10 * np.exp(-risk)), rng.uniform(5, 40, rows)
    data |= {"trt": trt.tolist(), "event": (failure <= censoring).astype(int).tolist()}
    data["time"] = (np.ceil(4 * np.minimum(failure, censoring)) / 4).tolist()
    chosen = rng.choice(list(FORMS), rng.integers(1, 5), replace=False)
    forms = [FORMS[name][rng.integers(len(FORMS[name]))] for name in chosen]
    if any("site, z" in form for form in forms):
        forms = [form for form in forms if form not in ("z", "factor(z)")]
    pairs = [(form, form) if isinstance(form, str) else form for form in forms]
    free = [pair for pair in pairs if "strata" not in pair[0]]
    kind = rng.integers(4)
    if kind == 0 and free:
        pairs.append((f"arm:({free[0][0]})", f"arm:({free[0][1]})"))
    elif kind == 1 and len(free) > 1 and not {"size", "z"} <= set(chosen):
        pairs.append(tuple(f"({a}):({b})" for a, b in zip(*free[:2], strict=True)))
    elif kind == 2:
        pairs.append(("I(arm * log(age))", "I(trt * log(age))"))
    ours, in_r = zip(*pairs, strict=True)
    return {
        "data": data,
        "terms": ours,
        "in_r": in_r,
        "ties": str(rng.choice(["efron", "breslow"])),
        "time": 3.0,
        "at": {name: values[0] for name, values in people(rng, 1, spread=16).items()},
        "population": people(rng, 5),
    }


def our_answer(data: Sample, model: dict[str, Any], terms: Any) -> dict[str, Any]:
    fit = survival.fit_cox(data, terms, ties=model["ties"])
    used = re.findall(r"\w+", " ".join(terms))
    at = {name: value for name, value in model["at"].items() if name in used}
    curves = np.array([fit.predict(at, arm).at([model["time"]]) for arm in data.arms])
    found = {
        "coefficients": fit.coefficients,
        "se": fit.se,
        "log_likelihood": [fit.log_likelihood],
        "survival": curves[:, 0, 0],
        "survival_se": curves[:, 1, 0],
    }
    if not fit.model.stratified_by:
        adjusted = survival.adjusted_curves(
            data, terms, times=[model["time"]], over=model["population"], stratified=False
        )
        found["adjusted"] = adjusted.survival[:, 0]
        found["weibull"] = survival.fit_weibull(data, terms).coefficients
    return found


def from_arrays(model: dict[str, Any]) -> dict[str, Any]:
    columns = dict(model["data"])
    data = Sample(columns.pop("time"), columns.pop("event"), columns.pop("trt"), covariates=columns)
    return our_answer(data, model, model["terms"])


def from_file(model: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The same from a CSV file, in whose terms the arm goes by its column's name."""
    found = {}

    def estimator(data: Sample, *, covariates: Covariates = ()) -> Any:
        found.update(our_answer(data, model, covariates))
        return {"estimate": 0.0}

    pd.DataFrame(model["data"]).to_csv(folder / "data.csv", index=False)
    terms = [term.replace("arm", "trt") for term in model["terms"]]
    analyze(folder / "data.csv", estimator=estimator, arm="trt", covariates=terms)
    return found


def gaps(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, float]:
    """The largest gap in each quantity, relative to its size if that is over 1.

    R orders a model's columns otherwise, so those are compared in order of size.
    """
    found = {}
    for name, values in ours.items():
        a, b = np.array(values), np.array(theirs[name], float)
        if name in ("coefficients", "se", "weibull"):
            a, b = np.sort(a), np.sort(b)
        found[name] = float(np.max(np.abs(a - b) / np.maximum(np.abs(b), 1)))
    return found


def ask_r(models: list[dict[str, Any]], folder: Path) -> list[dict[str, Any]]:
    asked, answered = folder / "models.json", folder / "answers.json"
    asked.write_text(json.dumps(models))
    subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), asked, answered], check=True)
    return json.loads(answered.read_text())


def compare(models: list[dict[str, Any]], answers: list[dict[str, Any]], folder: Path) -> None:
    largest: dict[str, float] = {}
    agreeing = 0
    for number, (model, theirs) in enumerate(zip(models, answers, strict=True), 1):
        try:
            ours = from_arrays(model), from_file(model, folder)
            found = [] if "error" in theirs else [gaps(each, theirs) for each in ours]
            beyond = {k: gap for each in found for k, gap in each.items() if not gap <= TOLERANCE}
            problem = f"R: {theirs['error']}" if "error" in theirs else beyond
        except (InputError, Undefined) as error:
            problem = f"ours: {error}"
        if problem:
            print(f"{number}: {' + '.join(model['terms'])}\n   {problem}; R: {theirs['warnings']}")
            continue
        agreeing += 1
        for name in found[0]:
            largest[name] = max(largest.get(name, 0), *(each[name] for each in found))
    print(f"{agreeing} of {len(models)} models agree to {TOLERANCE:g}. Their largest gaps:")
    for name, gap in largest.items():
        print(f"  {name:15} {gap:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=200)
    parser.add_argument("--rows", type=int, default=250)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    models = [random_model(rng, options.rows) for _ in range(options.models)]
    with tempfile.TemporaryDirectory() as name:
        answers = ask_r(models, Path(name))
        compare(models, answers, Path(name))


if __name__ == "__main__":
    main()
