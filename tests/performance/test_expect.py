from pathlib import Path

import numpy as np
import pytest

from simstudy import InputError
from simstudy.performance.verdicts import Figures, judge_expectations
from simstudy.study.document import parse_document
from simstudy.study.expect import read_expectations
from tests.performance.folders import outcome, rows

SCENARIOS = [{"case": "null", "n": 10}, {"case": "1.10", "n": 20}]


def read(text, folder=Path()):
    document = parse_document(f"name: s\nexpect:\n{text}", "s.yaml")
    try:
        return read_expectations(document, folder, SCENARIOS, ["m", "007"])
    except InputError as error:
        raise document.locate(error) from None


@pytest.mark.parametrize(
    ("keys", "value", "decimals"),
    [
        ("measure: coverage, value: 0.950, replicates: 9", 0.95, 3),
        ("measure: coverage, value: 95.4%, replicates: 9", 0.954, 3),
        ("measure: coverage, value: 0.9, replicates: 9", 0.9, 2),
        ("measure: coverage, value: 1, replicates: 9", 1, None),
        ("measure: coverage, value: 0.95", 0.95, None),
        ("measure: bias, value: -1.20e-3, mcse: 0.1", -0.0012, 5),
        ("measure: bias, value: 0, mcse: 0.1", 0, None),
        ("measure: bias, value: 0.333, decimals: 3", 0.333, 3),
        ("measure: relative_bias, value: 26%, mcse: 4", 26, 0),
    ],
)
def test_rounding_follows_what_was_typed(keys, value, decimals):
    (entry,) = read(f"- {{method: m, {keys}}}")
    assert (entry.value, entry.decimals) == (value, decimals)


def test_labels_are_read_as_typed():
    (entry,) = read("- {method: 007, measure: bias, value: 0, where: {case: [null, 1.10]}}")
    assert (entry.method, entry.where) == ("007", {"case": ["null", "1.10"]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("method: n, measure: bias, value: 0", "unknown method 'n'"),
        ("method: m, measure: covrage, value: 0", "did you mean 'coverage'"),
        ("method: m, measure: bias", "exactly one of"),
        ("method: m, measure: bias, value: 0, max: 1", "exactly one of"),
        ("method: m, measure: bias, min: 1, max: 0", "more than `max`"),
        ("method: m, measure: bias, max: 1, replicates: 5", "only with a number"),
        ("method: m, measure: bias, bradley: liberal", "no nominal level"),
        ("method: m, measure: bias, value: 5%", "not a percentage"),
        ("method: m, measure: coverage, value: 95", "write 95%"),
        ("method: m, measure: coverage, value: 1, mcse: 0", "give `replicates`"),
        ("method: m, measure: bias, value: 0, where: {n: 30}", "unknown value '30'"),
        ("method: m, measure: bias, value: 0, where: {size: 10}", "unknown varied path"),
        ("method: m, measure: bias, value: 0, where: {n: 20, case: null}", "no scenario has"),
        ("method: m, measure: bias, value: 0, disagreement: ' '", "should say why"),
        ("method: m, measure: bias, value: 0, disagreement: true", "should say why"),
        ("method: m, measure: bias, value: 0, source: x", "unknown key"),
        ("file: absent.csv", "unknown file"),
    ],
)
def test_mistakes_are_refused_with_their_line(keys, message):
    with pytest.raises(InputError, match=f"s.yaml, line 3: expect.1.*{message}"):
        read(f"- {{{keys}}}")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# A, B\ncase,n,method,measure,value,replicates\nnull,10,m,bias,-0.050,9\n", "utf-8"),
        (
            "\ncase;n;Method;measure;value;replicates;\r\nnull;10,0;m;bias;-0,050;9;\r\n;;",
            "utf-8-sig",
        ),
        (
            "\ncase\tn\tmethod\tmeasure\tvalue\treplicates\nnull\t10\tm\tbias\t\u22120.050\t9",
            "utf-16",
        ),
    ],
)
def test_entries_from_a_file(tmp_path, text, encoding):
    (tmp_path / "e.csv").write_bytes(text.encode(encoding))
    (entry,) = read("  e.csv", tmp_path)
    assert [entry] == read("- {file: e.csv}", tmp_path)
    assert (entry.where, entry.value, entry.decimals) == (SCENARIOS[0], -0.05, 3)
    assert entry.source.endswith("e.csv, line 3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("method,measure,value\nm,bias,0\nm,bias,x", "line 3: value"),
        ("method,measure,valeu\nm,bias,0", "did you mean 'value'"),
        ("method,measure,value\nm,bias,0,5", "line 2: has 4 fields"),
        ("method,measure,value\n", "no rows"),
        ("", "empty"),
    ],
)
def test_mistakes_in_a_file(tmp_path, text, message):
    (tmp_path / "e.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read("  e.csv", tmp_path)


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    """Judges an entry against 2,000 replicates: 140 reject, bias is 0.054, and `flaky` has 800."""
    number = np.arange(2000)
    given = {
        "estimate": 0.054 + 0.01 * (-1) ** number,
        "truth": 0,
        "p_value": 1.0 * (number >= 140),
    }
    flaky = rows(**given, failure=np.where(number < 800, None, "no"))
    never = rows(2000, target="", failure="no")
    methods = {"m": rows(**given), "flaky": flaky, "never": never}
    result = outcome(tmp_path_factory.mktemp("v"), methods)

    def judge(*entries, **settings):
        expect = [{"method": "m", "measure": "rejection"} | entry for entry in entries]
        manifest = result.manifest.model_copy(update={"expect": expect})
        return judge_expectations(manifest, Figures(rows=result.rows), **settings)

    return judge


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"value": 0.07}, "pass"),
        ({"value": "nominal"}, "fail"),
        ({"value": 0.05, "replicates": 500}, "pass"),
        ({"value": 0.05, "replicates": 50_000}, "fail"),
        ({"max": 0.05}, "fail"),
        ({"min": 0.05}, "pass"),
        ({"min": 0.1, "max": 0.2}, "fail"),
        ({"bradley": "liberal"}, "pass"),
        ({"bradley": "stringent"}, "fail"),
        ({"value": 0.07, "detect": 0.005}, "inconclusive"),
        ({"value": 0.07, "detect": 0.03}, "pass"),
        ({"min": 0, "max": 1}, "inconclusive"),
        ({"value": 0.05, "disagreement": "a misprint"}, "explained"),
        ({"measure": "bias", "value": 0.05, "mcse": 0.0002, "decimals": 2}, "pass"),
        ({"measure": "bias", "value": 0.05, "mcse": 0.0002, "decimals": 3}, "fail"),
        ({"measure": "bias", "value": 0.05, "mcse": 0.003, "decimals": 3}, "pass"),
        ({"measure": "bias", "value": 0.054, "method": "flaky"}, "fail"),
        ({"measure": "bias", "value": 0.054, "method": "flaky", "disagreement": "x"}, "fail"),
        ({"measure": "bias", "value": 0.054, "method": "flaky", "max_failure": 0.7}, "pass"),
        ({"measure": "failure", "value": 0.6, "method": "flaky"}, "pass"),
        ({"value": 0.05, "method": "never", "target": "x", "optional": True}, "fail"),
        ({"measure": "coverage", "value": 0.95}, "unmatched"),
        ({"value": 0.07, "target": "other"}, "unmatched"),
    ],
)
def test_verdicts(verdict, entry, expected):
    assert list(verdict(entry).verdict) == [expected]


def test_the_false_alarm_rate_is_shared_between_the_cells(verdict):
    marginal = {"value": 0.054}  # p is about 0.003
    assert verdict(marginal).verdict[0] == "fail"
    assert verdict(marginal, *[{"value": 0.07}] * 9).verdict[0] == "pass"
    assert verdict(marginal, false_alarm=0.001).verdict[0] == "pass"


def test_a_stated_disagreement_always_shows(verdict):
    found = verdict(*({"value": value, "disagreement": "a misprint"} for value in (0.07, 0.2)))
    assert found.note.str.contains("stated disagreement.*a misprint").all()
