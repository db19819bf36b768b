"""Terms on a data file. The expected values are R's, from tests/survival/terms/reference/make.R."""

import pytest

from simstudy import InputError, analyze, survival
from simstudy.options import Covariates
from simstudy.realdata.arguments import parse_references, parse_settings, split_lists
from tests.survival.terms.samples import TABLE, R, close


@pytest.fixture
def run(tmp_path):
    def analysed(estimator, covariates, table=TABLE, settings=(), **arguments):
        table.to_csv(tmp_path / "trial.csv", index=False)
        options = parse_settings(settings)
        arguments = {"arm": "trt", "covariates": covariates, "options": options} | arguments
        return analyze(tmp_path / "trial.csv", estimator=estimator, **arguments)

    return analysed


def coefficients(data, *, covariates: Covariates = (), strata: Covariates = ()):
    fit = survival.fit_cox(data, covariates, strata=strata, ties="breslow")
    return {name: {"estimate": b} for name, b in zip(fit.names, fit.coefficients, strict=True)}


def estimates(analysis):
    return analysis.estimates.set_index("target")["estimate"]


def test_a_pattern_goes_through_the_transforms(run):
    table = TABLE.rename(columns={"age": "Age, years"})
    settings = ["at={`age, years`: 84}", "times=4", "ties=breslow"]
    found = run("cox_survival", "`Age, years`,I(`AGE, years`^2)", table, settings)
    close(estimates(found)["survival[1](4)"], R["models"]["age + I(age^2)"]["survival"])


def test_each_arm_goes_through_the_transforms_whichever_is_the_reference(run):
    def direct(data, *, covariates: Covariates = ()):
        curves = survival.adjusted_curves(data, covariates, times=[4], stratified=False)
        return {arm: {"estimate": curves.survival[k, 0]} for k, arm in enumerate(data.arms)}

    found = estimates(run(direct, "age,I(trt*age)", reference=1))
    close(found[["0", "1"]], R["models"]["age + I(arm*age)"]["direct"])


@pytest.mark.parametrize("name", ["arm", "time", "event", "entry", "subject"])
def test_no_column_is_shadowed(run, name):
    table = TABLE.rename(columns={"time": "months", "event": "died"}).rename(columns={"age": name})
    found = run(coefficients, f"{name},I({name}^2)", table, time="months", event="died")
    assert list(estimates(found).index) == ["arm[1]", f"`{name}`", f"I(`{name}`^2)"]
    close(estimates(found), R["models"]["age + I(age^2)"]["coef"])
    close(found.sample.frame[["time", "arm"]], TABLE[["time", "trt"]])


def test_strata_and_reference_levels_among_the_terms(run):
    table = TABLE.rename(columns={"site": "site, coded"})
    expected = R["models"]["poly(age, 2) + strata(site, I(size > 1))"]["coef"]
    inside = run(coefficients, "poly(age, 2),strata(`site, coded`, I(size > 1))", table)
    option = run(coefficients, "poly(age, 2)", table, ["strata=`site, coded`,I(size > 1)"])
    close([estimates(inside), estimates(option)], [expected] * 2)
    terms = "C(site, Treatment(2)) + stage*log(size)"
    close(estimates(run(coefficients, terms)), R["models"][terms]["coef"])


def test_a_users_estimator_finds_each_transform_among_the_covariates(run):
    def own(data, *, covariates: Covariates = ()):
        assert list(data.covariates) == list(covariates) == ["size", *bases, "I(age\u00d72)"]
        close(data.frame["I(age\u00d72)"], 2 * TABLE["age"])
        fit = survival.fit_cox(data.take(data.order), bases, ties="breslow")
        return {"estimate": fit.predict({"age": 84}, 1).at(4)[0]}

    bases = [f"poly(age, 3)[{k}]" for k in (1, 2, 3)]
    found = run(own, "size,poly(age, 3),I(age*2)")
    close(estimates(found), R["models"]["poly(age, 3)"]["survival"])


def test_a_pattern_may_give_a_transform_itself(run):
    fit = survival.fit_cox(run(coefficients, "log2(age)").sample, ["log2(age)"])
    close(fit.predict({"log2(age)": 6}).estimate, fit.predict({"age": 64}).estimate)
    with pytest.raises(InputError, match="not both"):
        fit.predict({"log2(age)": 6, "age": 50})


def test_levels_are_not_ordered_once_a_reference_is_chosen(run):
    close(*(estimates(run(coefficients, f"I(stage {test} 'I')")) for test in (">", "!=")))
    with pytest.raises(InputError, match="no order"):
        run(coefficients, "I(stage > 'I')", categorical={"stage": "III"})


def test_a_product_that_r_would_code_otherwise_has_a_note(run):
    def notes(covariates):
        return [note for note in run(coefficients, covariates).notes if "R's formula" in note]

    (note,) = notes("trt:age")
    assert "age is held at 0 where trt is 0" in note
    assert note.endswith("write trt*age.")
    assert notes("trt*age") == notes("age:size") == []


def test_backticks_and_calls_are_not_parted_on_the_command_line():
    assert split_lists(["`a, b`:c,ns(`d)`, 3)"]) == ["`a, b`:c", "ns(`d)`, 3)"]
    assert parse_references(["`a=b, c`=2,d,e=x=1"]) == {"`a=b, c`": "2", "d": None, "e": "x=1"}
    texts = ["a=[ns(x, 3), `b: c`]", "d={ns(log(x), 3): [6]}", "e=`p, q`", "f={'x(0,5]': 1, y: 2}"]
    assert parse_settings(texts) == {
        "a": ["ns(x, 3)", "`b: c`"],
        "d": {"ns(log(x), 3)": [6]},
        "e": "`p, q`",
        "f": {"x(0,5]": 1, "y": 2},
    }
