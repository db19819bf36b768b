"""What terms mean. The expected values are worked by hand."""

import numpy as np
import pandas as pd
import pytest

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.terms import check_terms, evaluate_term, parse_terms, split_column
from tests.survival.terms.samples import TABLE, close, sample

DATA = sample()
COLUMNS = {"x": [1, 2, 4], "z": [0, 1, 1], "s": ["u", "v", "u"], "a b": [3, 0, -1], "T": [5, 6, 7]}


def names(*texts, known=("a", "b", "c", "IL-6", "ER+", "size (mm)", "Age, years", "Crohn's")):
    return [term.name for term in parse_terms(texts, known)]


def test_terms_combine_as_in_a_formula():
    assert names("a*b*c") == ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]
    assert names("a + b:c", "c:b", "a") == ["a", "b:c"]
    assert names("arm*(a + b)") == ["arm", "a", "b", "arm:a", "arm:b"]
    assert names("(a + b + c)^2") == ["a", "b", "c", "a:b", "a:c", "b:c"]
    assert names("I(a*b):log(c + 1)") == ["I(a\u00d7b):log(c + 1)"]
    assert split_column("arm[a:b]:I(s == 'u:)')[2]") == ["arm[a:b]", "I(s == 'u:)')[2]"]


def test_a_columns_name_is_taken_whole_with_or_without_backticks():
    for name in ("IL-6", "ER+", "size (mm)", "Age, years", "Crohn's"):
        assert names(f"{name}*a") == names(f"`{name}`*a") == [name, "a", f"{name}:a"]
        assert parse_terms((f"log(`{name}`)",), (name,))[0].variables == {name}


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(x^2)", [1, 4, 16]),
        ("I(-x**2 + 2^-1)", [-0.5, -3.5, -15.5]),
        ("x:z", [0, 2, 4]),
        ("I((x > 1) + (z == 1))", [0, 2, 2]),
        ("I((x > 1) - (s == 'u'))", [-1, 1, 0]),
        ("I(x > 1 & s != 'v' | x == 1)", [1, 0, 1]),
        ("I(!z)", [1, 0, 0]),
        ("I(1 < x < 4)", [0, 1, 0]),
        ("I(x in c(1, 4))", [1, 0, 1]),
        ("I(`a b` > 0 & log(`a b`) > 1)", [1, 0, 0]),
        ("I(log(`a b`) > 1)", [1, 0, np.nan]),
        ("ifelse(s == 'u', x, T)", [1, 6, 4]),
        ("I((s > 'u') + ('u2' > s))", [1, 1, 1]),
        ("exp10(z)", [1, 10, 10]),
        ("np.isin(s, ['v', 'w'])", [0, 1, 0]),
        ("np.select([x > 3, x > 1], [x, 7])", [0, 7, 4]),
        ("np.polyval([2, 1], np.around(x))", [3, 5, 9]),
        ("log(x, 2)", [0, 1, 2]),
        ("np.maximum(x - 2, 0)", [0, 0, 2]),
        ("I(x - median(x))", [-1, 0, 2]),
        ("poly(x, 2, raw=TRUE)[2]", [1, 4, 16]),
    ],
)
def test_a_term_on_plain_arrays(term, values):
    np.testing.assert_allclose(evaluate_term(term, COLUMNS), values)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("x^2", r"I\(x\^2\)"),
        ("x**2", r"I\(x\^2\)"),
        ("x*x", r"I\(x\^2\)"),
        ("x > 1", r"inside I\(\.\.\.\)"),
        ("log(x) - log(z)", r"inside I\(\.\.\.\)"),
        ("ns(x", "goes in quotes"),
        ("x + ", "a name is missing"),
        ("log(xx)", "did you mean 'x'"),
        ("lg(x)", "did you mean 'log'"),
        ("relevel(s, 'v')", r"C\(site, Treatment\(2\)\)"),
        ("I(x %in% c(1, 2))", r"x in c\(1, 2\)"),
        ("np.cumsum(x)", "neither a function of each row"),
        ("I((x).real)", "only arithmetic"),
        ("I(x[0])", "only arithmetic"),
        ("I(mean(x))", "the same for every row"),
        ("ns(x, df=0)", "from 1 to 50"),
        ("bs(x, 2)", "from 3 to 50"),
        ("poly(x, 1000)", "from 1 to 50"),
        ("poly(x, z, degree=2)", "poly"),
        ("ns(x, dof=3)", "dof"),
        ("ns(x, 3, knots=2)", "not both"),
        ("x:strata(z)", "a term of its own"),
        ("C(arm, Treatment(1))", "reference arm"),
        ("*".join(f"I(x^{k})" for k in range(40)), "1,000 terms"),
    ],
)
def test_mistakes_are_refused_before_there_are_data(term, words):
    with pytest.raises(InputError, match=words):
        parse_terms((term,), tuple(COLUMNS))


@pytest.mark.parametrize(
    ("term", "error", "words"),
    [
        ("log(stage)", InputError, "has levels, not numbers"),
        ("I(stage == 'IV')", InputError, "unknown level of stage 'IV'"),
        ("I(age == 'old')", InputError, "cannot be compared"),
        ("log(age - 60)", Undefined, r"log\(age - 60\) is infinite or undefined"),
        ("ns(log(age - 60), 2)", Undefined, "infinite or undefined"),
        ("ns(age, knots=90)", Undefined, "not inside the range"),
        ("poly(site, 3)", Undefined, "too few distinct values"),
        ("C(site, Treatment(4))", Undefined, "no row has the level 4"),
        ("strata(site)", InputError, r"write C\(site\)"),
    ],
)
def test_what_the_data_cannot_give_is_named(term, error, words):
    with pytest.raises(error, match=words):
        DATA.design([term])


def test_known_levels_are_checked_before_there_are_data():
    covariates, arms = {"x": (), "s": ("I", "II")}, ("a", "b", "c")
    check_terms(["ns(x, knots=-1)", "C(x, Treatment(0))", "I((arm == 'b') * x)"], covariates, arms)
    for term in ("I(s == 'IV')", "C(s, Treatment('IV'))", "strata(log(s))", "I(arm * x)"):
        with pytest.raises(InputError, match="level"):
            check_terms([term], covariates, arms)
    with pytest.raises(InputError, match=r"write C\(s\)"):
        check_terms(["strata(s)"], covariates, has_strata=False)
    with pytest.raises(InputError, match="variables, not terms"):
        check_terms(["`x`", "log(x)"], covariates, is_pattern=True)


def test_columns_are_named_by_their_text():
    design = DATA.design(["poly(age, 2)", "C(site)", "C(stage, Treatment('II')):I(age**2)"])
    recoded = [f"C(stage, Treatment('II'))[{level}]:I(age^2)" for level in ("I", "III")]
    assert design.names == ("poly(age, 2)[1]", "poly(age, 2)[2]", "site[2]", "site[3]", *recoded)
    fit = survival.fit_cox(DATA, ["I(arm*age)"], time_varying={"I(arm*age)": [4]})
    assert fit.positions("I(arm*age)") == [1, 2]


def test_a_summary_is_that_of_the_sample_in_a_pattern_too():
    # Algebra: each is a linear function of age, so the models are one.
    expected = survival.fit_cox(DATA, ["age"]).predict({"age": 75}).estimate
    for term in ("I(age - mean(age))", "I(age / np.std(age))", "center(age)", "scale(age)"):
        close(survival.fit_cox(DATA, [term]).predict({"age": 75}).estimate, expected)


def test_what_a_pattern_leaves_out_is_at_its_mean_or_first_level():
    terms = ["age", "I(age^2)", "I(age*size)", "C(site, Treatment(2))", "strata(I(size > 1))"]
    fit, (age, size) = survival.fit_cox(DATA, terms), TABLE[["age", "size"]].to_numpy().T
    means = {
        "age": age.mean(),
        "I(age^2)": (age**2).mean(),
        "I(age\u00d7size)": (age * size).mean(),
    }
    first = {"site": 2, "I(size > 1)": 0}
    assert fit.predict().pattern == pytest.approx(means | first)
    assert fit.predict({"age": 50}).pattern == pytest.approx(
        {"age": 50, "size": size.mean()} | first
    )
    grouped = survival.fit_cox(DATA, ["C(ifelse(age > 60, 'old', 'young'))"])
    assert list(grouped.predict().pattern.values()) == ["old"]
    close(grouped.predict().estimate, grouped.predict({"age": 70}).estimate)
    with pytest.raises(Undefined, match="no row has the level 7"):
        fit.predict({"site": 7})
    with pytest.raises(InputError, match="subjects asked for"):
        survival.fit_cox(DATA, ["log(age)"]).predict({"age": 0})


def test_true_and_false_name_a_logical_columns_levels():
    words = np.where(TABLE["size"] > 1, "TRUE", "FALSE")
    data = Sample(
        DATA.time, DATA.event, covariates={"big": words}, levels={"big": ["TRUE", "FALSE"]}
    )
    fit = survival.fit_cox(data, ["big"], ties="breslow")
    expected = fit.predict({"big": "TRUE"}).at(4)[0]
    for value in (True, 1.0, "true"):
        close(fit.predict({"big": value}).at(4)[0], expected)
        close(
            survival.adjusted_curves(data, ["big"], at={"big": value}, times=[4]).survival, expected
        )


def test_spaces_make_no_other_term():
    fit = survival.fit_cox(DATA, ["ns(age, 2)", "ns(age,2)"], time_varying={"ns( age,2 )": [3]})
    assert fit.positions("ns(age,2)") == [1, 2, 3, 4]
    search = survival.backward_elimination(DATA, ["log(size)"], keep=["log( size )"], stay=1e-9)
    assert search.final.terms == ("arm", "log(size)")


def test_levels_compare_in_their_order():
    dose = pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"])
    design = Sample([1, 2, 3], [1, 1, 1], covariates={"d": dose}).design(["I(d > 'low')"])
    assert design.matrix[:, 0].tolist() == [0, 1, 1]


def test_the_arm_is_its_label_if_that_is_a_number():
    def arm_values(arm, **options):
        return Sample([1, 2, 3], [1, 1, 1], arm, **options).design(["I(arm + 0)"]).matrix[:, 0]

    assert arm_values([5, 0, 10], arms=[10, 5, 0]).tolist() == [5, 0, 10]
    assert arm_values(["a", "b", "a"]).tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="compare it with one"):
        arm_values(["a", "b", "c"])


def test_a_covariate_called_arm_or_time_is_not_shadowed():
    plain = survival.fit_cox(DATA, ["age", "size"])
    data = sample(arm=TABLE["age"], time=TABLE["size"])
    fit = survival.fit_cox(data, ["arm", "time"])
    assert fit.names == ("arm[1]", "`arm`", "time")
    close(fit.coefficients, plain.coefficients)
    close(fit.predict({"arm": 70}, 1).estimate, plain.predict({"age": 70}, 1).estimate)
    close(data.frame[["time", "`time`", "`arm`"]], TABLE[["time", "size", "age"]])
    one_arm = Sample(TABLE["time"], TABLE["event"], covariates={"arm": TABLE["stage"]})
    assert len(survival.adjusted_curves(one_arm, ["arm"]).hazard_ratios(0.95)) == 2


def test_selection_and_changing_effects_take_a_spline_whole():
    terms = ["ns(size, 3)", "I(arm*age)", "strata(site)"]
    search = survival.backward_elimination(DATA, terms, stay=1e-9, change=None)
    assert sorted(step.term for step in search.steps) == ["I(arm\u00d7age)", "ns(size, 3)"]
    close(search.final.coefficients, survival.fit_cox(DATA, strata=["site"]).coefficients)
    split = survival.adjusted_curves(DATA, ["poly(age, 2)"], piecewise={"poly(age, 2)": 4})
    powers = survival.adjusted_curves(DATA, piecewise={"age": 4, "I(age**2)": 4})
    close(split.survival, powers.survival)


def test_tests_are_of_a_spline_and_of_each_of_its_columns():
    columns = ["ns(age, 2)[1]", "ns(age, 2)[2]"]
    whole, apart = survival.fit_cox(DATA, ["ns(age, 2)"]), survival.fit_cox(DATA, columns)
    tests = survival.schoenfeld_test(whole).terms
    assert list(tests) == ["arm", "ns(age, 2)", *columns]
    assert [test.df for test in tests.values()] == [1, 2, 1, 1]
    close(tests[columns[1]], survival.schoenfeld_test(apart).terms[columns[1]])
    assert list(whole.tables()["tests"]["term"].unique()) == ["GLOBAL", *tests]


def test_a_log_log_plot_puts_each_group_into_the_terms():
    terms = ["age", "I(age * (stage == 'II'))"]
    lines = survival.plot_log_log(DATA, "stage", terms).axes[0].lines
    one_arm = Sample(DATA.time, DATA.event, covariates=TABLE[["age", "stage"]])
    fit = survival.fit_cox(one_arm, terms, strata=["stage"])
    curve = fit.predict({"stage": "II"}, baseline="product-limit")
    close(lines[1].get_ydata()[0], np.log(-np.log(curve.estimate[1])))


def test_levels_and_columns_have_limits_but_strata_do_not():
    n = 1002
    covariates = {"id": [f"p{i // 2}" for i in range(n)], "a": np.arange(n) % 40}
    data = Sample(np.arange(n), np.ones(n), np.arange(n) % 3 > 0, covariates=covariates)
    with pytest.raises(InputError, match="id has 501 levels, and a covariate may have 500"):
        survival.fit_cox(data, ["id"])
    with pytest.raises(InputError, match="1,000 columns"):
        data.design(["C(a):C(a + 1)"])
    assert survival.fit_cox(data, strata=["id"]).names == ("arm[True]",)


def test_a_bare_categorical_keeps_its_order():
    dose = pd.Categorical(["low", "high", "low"], ["none", "low", "high"])
    numbered = pd.Categorical([1, 2, 2], [2, 1])
    data = Sample([1, 2, 3], [1, 1, 1], dose, covariates={"d": dose, "k": numbered})
    assert (data.arms, data.arm.tolist()) == (("low", "high"), [0, 1, 0])
    assert data.design(["d", "k"]).names == ("d[high]", "k[1]")


def test_a_position_that_is_another_arms_label_draws_a_warning():
    data = Sample(DATA.time, DATA.event, DATA.arm + 1)
    with pytest.warns(UserWarning, match="means arm '2'; for the arm labelled 1, write '1'"):
        assert survival.km_quantile(data, 1) == survival.km_quantile(data, "2")
    with pytest.warns(UserWarning, match="means arm '2'"):
        survival.fit_cox(data).predict(arm=1)
    # Warnings are errors here: a label, a default and our own loops over the arms draw none.
    assert survival.km_quantile(data, 2) != survival.km_quantile(data, "1")
    survival.km_difference(data, 4)
    survival.km_table(data)
