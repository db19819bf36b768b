"""An R method is kept apart, says what it loaded, and can return all that Python can."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import Curve, Estimand, Estimate
from simstudy.base.loaded import file_hash
from simstudy.base.machine import MachineFault
from simstudy.plugins.contract import MalformedResult, as_results
from simstudy.plugins.lookup import find_estimator
from simstudy.plugins.r_session import RError
from tests.base.in_process import estimates, files, parts

pytestmark = pytest.mark.usefixtures("needs_r")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_options_packages_and_globals_are_a_methods_own(here):
    looks = """list(estimate = (getOption("contrasts")[[1]] == "contr.sum") +
      10 * ("package:splines" %in% search()) + 100 * (!is.null(getOption("mine"))) +
      1000 * exists("leaked"))"""
    meddle = 'options(contrasts = c("contr.sum", "contr.poly"), mine = 1); library(splines)'
    texts = {
        "a.R": f"f <- function(data, meddle = FALSE) {{ if (meddle) {{ {meddle} }}\n{looks} }}",
        "b.R": f"{meddle}; leaked <<- 1\nf <- function(data) {looks}",
    }
    files(here, texts)
    methods = {"a": "a.R:f", "in a call": {"estimator": "a.R:f", "meddle": True}, "b": "b.R:f"}
    assert estimates(parts(methods)) == {"a": 0, "in a call": 111, "b": 1111}


def test_versions_and_sourced_files_are_reported(here):
    late = 'f <- function(data) { source(paste0("la", "te.R")); list(estimate = k + j) }'
    texts = {"m.R": f'source("lib/k.R")\n{late}', "lib/k.R": "k <- 1"}
    files(here, texts | {"late.R": 'j <- 2; loadNamespace("jsonlite")'})
    got = parts({"m": "m.R:f"})
    loaded = got["m"].loaded
    assert estimates(got) == {"m": 3}
    assert loaded.files == {name: file_hash(name, here) for name in ("m.R", "lib/k.R", "late.R")}
    ask = 'cat(format(getRversion()), packageDescription("jsonlite")$Version)'
    versions = subprocess.check_output(["Rscript", "-e", ask], text=True).split()
    assert [loaded.packages["R"], loaded.packages["R:jsonlite"]] == versions


@pytest.mark.slow
def test_a_kill_costs_nothing_a_crash_one_replicate_and_a_full_disk_stops_the_run(here):
    code = """f <- function(data, how = "") {
      x <- runif(1)
      if (how == "kill" && !file.exists("killed")) {
        file.create("killed"); tools::pskill(Sys.getpid(), tools::SIGKILL)
      }
      if (how == "crash" && x < 2) quit(status = 9)
      if (how == "disk") stop("Error writing to connection: No space left on device")
      list(estimate = x)
    }"""
    files(here, {"m.R": code})

    def result(how):
        return estimates(parts({"m": {"estimator": "m.R:f", "how": how}}, replicates=1))["m"]

    assert result("kill") == result("kill") < 1  # the second time, nothing is killed
    assert result("crash") == "RError: R ended with status 9"
    with pytest.raises(MachineFault):
        result("disk")


def in_python(data, independent_sample):
    time = np.array([1.0, 2, 4])
    alive = (data.time[:, None] > time).mean(axis=0)
    other, _ = independent_sample(), independent_sample()
    return [
        Curve(
            "curve",
            time,
            alive,
            lower=alive - 0.1,
            upper=alive + 0.1,
            band_lower=alive - 0.15,
            band_upper=alive + 0.15,
            stop=4.5,
            estimand=Estimand("survival", arm=0),
        ),
        Estimate("rmst", estimate=4.0, se=1.0, estimand=Estimand("rmst", arm="treated", time=5.0)),
        Estimate("ratio", estimate=0.5, se=0.2, estimand=Estimand("hazard_ratio"), joint=True),
        Estimate("own", estimate=data.time[0], se=3.0, truth=other.time[0], warning="rough"),
        Estimate("second", estimate=_.time[1], p_value=0.5, null_value=None),
    ]


IN_R = """f <- function(data, independent_sample) {
  time <- c(1, 2, 4)
  alive <- sapply(c(a = 1, b = 2, c = 4), function(t) sum(data$time > t) / nrow(data))
  other <- independent_sample()
  list(
    curve = list(time = time, estimate = alive, lower = alive - 0.1, upper = alive + 0.1,
                 band_lower = alive - 0.15, band_upper = alive + 0.15, stop = 4.5,
                 estimand = list("survival", arm = 0)),
    rmst = list(estimate = 4, se = 1, estimand = list(name = "rmst", arm = "treated", time = 5)),
    ratio = list(estimate = 0.5, se = 0.2, estimand = "hazard_ratio", joint = TRUE),
    own = list(estimate = data$time[1], se = 3, truth = other$time[1], warning = "rough"),
    second = list(estimate = independent_sample()$time[2], p_value = 0.5, null_value = NULL)
  )
}"""


def test_the_same_method_in_r_and_in_python_gives_the_same_rows(here):
    files(here, {"m.R": IN_R})
    got = parts({"r": "m.R:f", "python": in_python}, replicates=8)
    r, python = (pd.DataFrame(part.columns) for part in got.values())
    assert python["failure"].isna().all() and python["covered"].notna().sum() == 8 * 4
    pd.testing.assert_frame_equal(r, python, check_exact=True)


@pytest.fixture(scope="module")
def returning(tmp_path_factory):
    """The results that an R expression stands for."""
    folder = tmp_path_factory.mktemp("r")
    files(folder, {"m.R": "f <- function(data, code) eval(parse(text = code))"})
    function = find_estimator("m.R:f", folder).load()
    data = simstudy.Sample([1, 2], [1, 1])
    return lambda code: as_results(function(data, rng=np.random.default_rng(0), code=code))


def test_curves_as_a_data_frame_or_with_one_time(returning):
    b, a = returning("""data.frame(target = c("b", "b", "a"), time = c(1, 2, 1), estimate = 3:1,
                        estimand = c("survival", "survival", NA), stop = 5)""")
    assert b == Curve("b", [1, 2], [3, 2], stop=5, estimand=Estimand("survival"))
    assert a == Curve("a", [1], [1], stop=5)
    assert returning("list(time = c(t = 1), estimate = c(s = 2))") == [Curve("curve", [1], [2])]


def test_targets_may_be_called_time_or_truth(returning):
    got = returning("list(time = list(estimate = 1), truth = list(estimate = 2))")
    assert [(r.target, r.estimate) for r in got] == [("time", 1), ("truth", 2)]


def test_every_field_of_an_estimand(returning):
    (result,) = returning("""list(estimate = 1, estimand = list("coefficient", arm = 1,
      at = list(x = 1:2, site = "b"), adjusted_for = character(), strata = "site",
      interval = c(0, Inf), weights = c(x = 2), time_varying = list(x = "log", z = 3)))""")
    assert result.estimand == Estimand(
        "coefficient",
        arm=1,
        at=(("x", (1, 2)), ("site", "b")),
        adjusted_for=(),
        strata=("site",),
        interval=(0, np.inf),
        weights=(("x", 2),),
        time_varying=(("x", "log"), ("z", (3,))),
    )
    assert type(result.estimand.arm) is int


def test_an_estimand_as_a_list_of_its_name_alone(returning):
    (result,) = returning("list(estimate = 1, estimand = list('log_hazard_ratio'))")
    assert result.estimand == Estimand("log_hazard_ratio")


def test_tables_are_details(returning):
    code = "list(estimate = 1, tables = list(fit = data.frame(time = 1:2, estimate = 3:4)))"
    (table,) = returning(code)[1].build()
    assert (table.name, table.frame.to_dict("list")) == (
        "fit",
        {"time": [1, 2], "estimate": [3, 4]},
    )


@pytest.mark.parametrize("more", ["", "time = 1,"])
def test_an_open_limit_as_na_is_a_failure_that_shows_the_cure(returning, more):
    (result,) = returning(f"list({more} estimate = 7, lower = 5, upper = NA)")
    cure = result.failure.rpartition("return ")[2]
    assert "open limit" in result.failure
    (cured,) = returning(f"upper <- NA; list({more} estimate = 7, lower = 5, upper = {cure})")
    assert np.all(np.isposinf(cured.upper))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("list(time = 1:2, surv = 1:2)", "unknown key of a curve 'surv'"),
        ("list(time = 1:2, se = 1:2)", "needs an estimate"),
        ("list(estimate = 1:2)", "list\\(time = "),
        ("list(estimate = 1, estimand = list('rmst', timee = 1))", "did you mean 'time'"),
        ("list(estimate = 1, estimand = list(time = 1))", "needs a name"),
    ],
)
def test_a_malformed_result_says_what_to_write(returning, code, message):
    with pytest.raises(MalformedResult, match=message):
        returning(code)


def test_a_warning_and_an_error_name_their_line_in_r(here):
    files(here, {"m.R": 'source("aid.R")\nf <- function(data) {\n  g()\n  stop("no")\n}'})
    files(here, {"aid.R": "g <- function() {\n  1\n  log(-1)\n}"})
    part = parts({"m": "m.R:f"}, replicates=1)["m"]
    assert 'm.R", line 4\n    stop("no")' in part.traceback
    files(here, {"m.R": 'source("aid.R")\nf <- function(data) {\n  g()\n  list(estimate = 1)\n}'})
    warned = parts({"m": "m.R:f"}, replicates=1)["m"].warned
    assert 'm.R", line 3' in warned and 'aid.R", line 3\n    log(-1)' in warned


@pytest.mark.parametrize(
    ("code", "cure"),
    [
        ("list(time = 1:2, estimate = 1:2, truth = function(t) t)", "return its values"),
        ("list(call = quote(f(x)), estimate = 1)", "return the numbers themselves"),
    ],
)
def test_a_function_or_a_fitted_model_in_the_result_is_refused_with_the_cure(returning, code, cure):
    with pytest.raises(RError, match=cure):
        returning(code)
