"""R functions as estimators, in a real R."""

import pickle
import subprocess
import sys
import time
from math import inf, isnan

import numpy as np
import psutil
import pytest

from simstudy import InputError, Sample
from simstudy.plugins.contract import MalformedResult, as_results
from simstudy.plugins.lookup import find_estimator
from simstudy.plugins.r import RWarning
from simstudy.plugins.r_session import RError, close_sessions
from simstudy.plugins.signature import read_signature

pytestmark = pytest.mark.usefixtures("needs_r")
DATA = Sample([1, 2, 3], [1, 0, 1], ["a", "b", "b"], covariates={"site": ["Zürich", "NA", "NA"]})


@pytest.fixture
def define(tmp_path):
    def define(code, name="f"):
        (tmp_path / "mine.R").write_text(code, encoding="utf-8")
        return find_estimator(f"mine.R:{name}", tmp_path)

    return define


def call(found, data=DATA, seed=0, **options):
    return found.load()(data, rng=np.random.default_rng(seed), **options)


def test_doubles_are_exact_both_ways(define):
    values = [0.1, 1 / 3, 5e-324, 1.7976931348623157e308, -0.0, 1 + 2**-52]
    data = Sample(np.ones(6), np.ones(6), covariates={"x": values})
    echo = define("f <- function(data, y) list(x = data$x, y = y, third = 1 / 3)")
    got = call(echo, data, y=[*values, -inf])
    assert [x.hex() for x in got["x"]] == [x.hex() for x in values]
    assert got["y"] == [*values, -inf]
    assert got["third"] == 1 / 3


def test_the_sample_is_a_data_frame_with_factors(define):
    code = """f <- function(data) list(
        rows = nrow(data), arm = data$arm, event = data$event, arms = attr(data, "arms"),
        levels = levels(data$site), site = data$site, absent = anyNA(data))"""
    assert call(define(code)) == {
        "rows": 3,
        "arm": [0, 1, 1],
        "event": [1, 0, 1],
        "arms": ["a", "b"],
        "levels": ["NA", "Zürich"],
        "site": ["Zürich", "NA", "NA"],
        "absent": False,
    }


def test_options_are_checked_against_the_formals(define):
    found = define("f <- function(d, lambda, conf.level = 0.9, exact = FALSE, alpha = 0.05) 1")
    signature = read_signature(pickle.loads(pickle.dumps(found)).load())
    assert signature.supplied == ("alpha", "rng")
    assert signature.options["conf.level"].default == 0.9
    assert signature.check({"lambda": 1, "exact": "yes"}) == {"lambda": 1, "exact": True}
    with pytest.raises(InputError, match=r"did you mean 'conf\.level'"):
        signature.check({"lambda": 1, "conf_level": 0.8})
    with pytest.raises(InputError, match="'lambda' is missing"):
        signature.check({})
    assert read_signature(define("f <- function(d, ...) 1").load()).takes_any


def test_options_arrive_as_r_values(define):
    found = define("f <- function(data, ...) lapply(list(...), deparse)")
    got = call(found, a=["x", "y"], b=[1, 2.5], c=None, d={"k": True}, e='"); quit("')
    assert got == {
        "a": 'c("x", "y")',
        "b": "c(1, 2.5)",
        "c": "NULL",
        "d": "list(k = TRUE)",
        "e": r'"\"); quit(\""',
    }


def test_random_numbers_follow_the_methods_stream(define):
    found = define("f <- function(data) rnorm(2000)")
    first, other = call(found, seed=1), call(found, seed=2)
    assert call(found, seed=1) == first != other
    assert abs(np.mean(first)) < 4 / 2000**0.5
    assert abs(np.corrcoef(first, other)[0, 1]) < 4 / 2000**0.5


def test_printing_cannot_corrupt_the_reply(define, capsys):
    code = """rm(list = ls()); cat("loading")
    f <- function(data) {
      print(data); message("aside"); system("echo from the shell"); cat("no line end")
      closeAllConnections(); sink(tempfile())
      c(estimate = 2)
    }"""
    found = define(code)
    assert call(found) == call(found) == {"estimate": 2}
    assert "from the shell" in capsys.readouterr().err


def test_errors_and_warnings_keep_rs_words(define):
    found = define("f <- function(data, bad) { if (bad) stop('no fit'); warning('weak'); 1 }")
    with pytest.raises(RError, match=r"(?s)^no fit\nIn R:.*mine\.R., line 1"):
        call(found, bad=True)
    with pytest.warns(RWarning, match=r"^weak$"):
        assert call(found, bad=False) == 1


@pytest.mark.parametrize("missing", ["NA", "NA_real_", "NA_integer_", "NaN"])
def test_na_is_nan_and_so_a_failure(define, missing):
    (result,) = as_results(call(define(f"f <- function(data) list(estimate = {missing})")))
    assert isnan(result.estimate)
    assert result.failure == "estimate is NaN"


def test_an_undecided_test_is_a_failure(define):
    (result,) = as_results(call(define("f <- function(data) list(reject = NA)")))
    assert result.failure == "reject is NA"


@pytest.mark.parametrize(
    "result",
    [
        "list(a = list(estimate = c(arm = 1)), b = c(estimate = 2))",
        "data.frame(target = c('a', 'b'), estimate = 1:2, failure = NA)",
        "cbind(estimate = c(a = 1, b = 2))",
        "list(list(target = 'a', estimate = matrix(1)), list(target = 'b', estimate = 2))",
    ],
)
def test_several_targets(define, result):
    results = as_results(call(define(f"f <- function(data) {result}")))
    assert [(r.target, r.estimate, r.failure) for r in results] == [("a", 1, None), ("b", 2, None)]


def test_a_result_that_is_no_number_is_refused(define):
    with pytest.raises(RError, match="holds a function"):
        call(define("f <- function(data) list(estimate = mean)"))
    with pytest.raises(MalformedResult, match="repeat"):
        call(define("f <- function(data) c(estimate = 1, estimate = 2)"))


def test_one_process_serves_until_it_dies_and_is_then_replaced(define):
    found = define("f <- function(data, die = FALSE) if (die) quit(status = 3) else Sys.getpid()")
    first = call(found)
    assert call(found) == first
    with pytest.raises(RError, match="status 3"):
        call(found, die=True)
    assert call(found) != first


def test_sourced_files_travel_and_count_in_the_fingerprint(define, tmp_path):
    code = 'source("outer.R")\nf <- function(data) k'
    (tmp_path / "outer.R").write_text("source(file = 'inner.R')")
    (tmp_path / "inner.R").write_text("k <- 1")
    first = define(code)
    (tmp_path / "inner.R").write_text("k <- 2")
    second = define(code)
    assert first.fingerprint != second.fingerprint
    for file in tmp_path.iterdir():
        file.unlink()
    close_sessions()
    assert [call(pickle.loads(pickle.dumps(f))) for f in (first, second, first)] == [1, 2, 1]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("f <- function(data) {\n  1 +* 2\n}", r"mine\.R:2:\d+: unexpected"),
        ("ff <- function(data) 1", "did you mean 'ff'"),
        ("library(absentpackage)", "absentpackage"),
        ("f <- function() 1", "should take the sample"),
    ],
)
def test_a_bad_script_is_bad_input(define, code, message):
    with pytest.raises(InputError, match=message):
        define(code)


def test_without_r_the_message_says_so(define, monkeypatch, tmp_path):
    close_sessions()
    for name in ("PATH", "R_HOME", "PROGRAMFILES"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(InputError, match="install R"):
        define("f <- function(data) 1")


def test_a_busy_r_ends_when_its_parent_is_killed(tmp_path):
    (tmp_path / "spin.R").write_text("cat(Sys.getpid(), '\\n'); flush(stdout()); Sys.sleep(60)")
    code = "import pathlib, simstudy.plugins.r as r; r.find_r_function('spin.R:f', pathlib.Path())"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=-1) as parent:
        r = psutil.Process(int(parent.stderr.readline()))
        parent.kill()
    for _ in range(400):
        try:
            if r.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    r.kill()
    pytest.fail("R outlived its parent")
