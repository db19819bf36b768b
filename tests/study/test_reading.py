"""A study file reads as its author meant it, and a mistake is named with its line."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy import InputError
from simstudy.study.document import parse_document
from simstudy.study.load import load_study
from tests.studies_kit import YAML, write

METHODS = "methods:\n  test: {estimator: logrank}\n"  # lines 10 and 11


def load(tmp_path, text):
    return load_study(write(tmp_path / "study.yaml", text))


def content(study):
    return [
        (s.values, s.scenario.identity, [m.fingerprint for m in s.methods]) for s in study.settings
    ]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e-3", 0.001),
        ("1E3", 1000.0),
        (".5", 0.5),
        ("010", 10),
        ("1_000", 1000),
        ("\u22120.5", -0.5),
        ("no", "no"),
        ("1:30", "1:30"),
        ("'1'", "1"),
        ("TRUE", True),
        ("2020-01-01", "2020-01-01"),
        ("~", None),
        ("\u201cx\u201d", "x"),
        ("-.inf", -float("inf")),
    ],
)
def test_values(typed, meant):
    value = parse_document(f"key: {typed}", "f").data["key"]
    assert (value, type(value)) == (meant, type(meant))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_that_python_prints_reads_back(number):
    assert parse_document(f"[{number!r}]", "f").data == [number]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    text = f"{YAML}{METHODS}cases:\n  d\u00e9j\u00e0: {{n: 20}}\n"
    saved = tmp_path / "saved.yaml"
    saved.write_bytes(text.replace("\n", ending).encode(encoding))
    assert content(load_study(saved)) == content(load(tmp_path, text))


@pytest.mark.parametrize(
    "title",
    [
        "\u0420\u0438\u0441\u043a".encode("cp1251"),
        "\u751f\u5b58".encode("gbk"),
        "d\u00e9j\u00e0 ".encode() + b"caf\xe9",
    ],
)
def test_another_code_page_is_refused_and_not_garbled(tmp_path, title):
    (tmp_path / "s.yaml").write_bytes(f"{YAML}{METHODS}title: ".encode() + title)
    with pytest.raises(InputError, match="line 12: not UTF-8"):
        load_study(tmp_path / "s.yaml")


def test_a_folder_in_place_of_the_study_suggests_the_file_in_it(tmp_path):
    write(tmp_path / "study.yaml", YAML + METHODS)
    with pytest.raises(InputError, match=r"did you mean '.*study\.yaml'"):
        load_study(tmp_path)


def test_names_that_yaml_would_take_for_values(tmp_path):
    study = load(
        tmp_path,
        f"{YAML}{METHODS}cases: {{null: {{n: 20}}, no: {{n: 22}}, 1.10: , true: , 007: }}\n"
        "exclude: [{case: true}]\n"
        "expect: [{method: test, measure: rejection, where: {case: null}, max: 1}]\n",
    )
    assert [s.values["case"] for s in study.settings] == ["null", "no", "1.10", "007"]
    assert study.expect[0].where == {"case": "null"}


def test_anchors_merge_and_may_be_overridden(tmp_path):
    methods = "methods:\n  a: &a {estimator: logrank, alpha: 0.1}\n  b: {<<: *a, alpha: 0.2}\n"
    a, b = load(tmp_path, YAML + methods).settings[0].methods
    assert (a.alpha, b.alpha, b.estimator) == (0.1, 0.2, "logrank")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("replicates:", "replicate:", 3, "did you mean 'replicates'"),
        ("replicates: 40", "replicates: 0", 3, "greater than or equal to 1"),
        ("replicates: 40", "replicates: true", 3, "not true or false"),
        ("replicates: 40", "replicates: 1,000", 3, "'1,000'"),
        ("replicates: 40", "seed: 6", 3, "duplicate key 'seed'; it is also on line 2"),
        ("name: small", "name: ../up", 1, "names a folder"),
        ("name: small", "name: !!python/name:os.system", 1, "tags"),
        ("rate: 0.1", "rate: -0.1", 7, "greater than 0"),
        ("rate: 0.1", "rat: 0.1", 7, "did you mean 'rate'"),
        ("exponential, rate: 0.1", "exponental, rate: 0.1", 7, "did you mean 'exponential'"),
        ("  n: 30", "\tn: 30", 5, "tab"),
        ("  n: 30", "  n:30", 5, "a colon and then a space"),
        ("  n: 30", "  n = 30  # note: few\n", 5, "a colon and then a space"),
        ("seed: 5", "seed:5", 2, "a colon and then a space"),
        ("rate: 0.1", "rate:0.1", 7, "'rate:0.1' should read 'key: value'"),
        ("rate: 0.1", "rate = 0.1", 7, "'rate = 0.1' should read 'key: value'"),
        ("rate: 0.1", "rate: 0,1", 7, "a number has a comma"),
        ("name: small", "title: Power: a study", 1, "put text in quotes"),
        ("  arms:", "   arms:", 6, "check its indentation"),
        ("  censoring:", " censoring:", 9, "check its indentation"),
        ("  censoring:", "censoring:", 9, "belongs under 'scenario'"),
        ("hazard_ratio:", "HR:", 8, "did you mean 'hazard_ratio'"),
        ("rate: 0.1", "lambda: 0.1", 7, "did you mean 'rate'"),
        ("logrank}", "logrank}\ngrid: {hazard_ratio: [1]}", 12, "is arms.treated.hazard_ratio"),
        ("logrank}", "logrank}\ncases: {a: {rate: 1}}", 12, "hazard.rate or censoring.rate"),
        ("logrank}", "logrnk}", 11, "did you mean 'logrank'"),
        ("estimator:", "estimater:", 11, "did you mean 'estimator'"),
        ("logrank}", "logrank, wieght: gehan}", 11, "did you mean 'weight'"),
        ("logrank}", "logrank, alternative: benfit}", 11, "did you mean 'benefit'"),
        ("logrank}", "logrank, alpha: 5}", 11, "less than 1"),
        ("logrank}", "cox, covariates: [age]}", 11, "unknown covariate 'age'"),
        ("logrank}", "band, draws: 0}", 11, "greater than or equal to 100"),
        ("logrank}", "cox, estimand: log_hazard}", 11, "did you mean 'log_hazard_ratio'"),
        ("logrank}", "cox, estimand: rmst}", 11, "time"),
        ("logrank}", "'mine.py:f'}", 11, "unknown file 'mine.py'"),
        ("logrank}", "logrank}\ngrid:\n  n:\n  - 10\n  - -3", 15, "greater than or equal to 1"),
        ("logrank}", "logrank}\ngrid:\n  n: [10, 10.0]", 13, "listed twice"),
        ("logrank}", "logrank}\ngrid:\n  arms.treatd.share: [0.2]", 13, "did you mean 'treated'"),
        ("logrank}", "logrank}\ngrid:\n  censoring.rat: [0.2]", 13, "did you mean 'rate'"),
        ("logrank}", "logrank}\ngrid:\n  censorng.rate: [0.2]", 13, "did you mean 'censoring'"),
        ("logrank}", "logrank}\ngrid:\n  methods.tst.alpha: [0.2]", 13, "did you mean 'test'"),
        ("logrank}", "logrank}\ncases:\n  a: {censorng: null}", 13, "did you mean 'censoring'"),
        ("logrank}", "logrank}\ngrid: {n: [9]}\ncases:\n  a: {n: 8}", 14, "vary it in one place"),
        ("logrank}", "logrank}\ngrid: {n: [9, 8]}\nexclude: [{n: 7}]", 13, "unknown value '7'"),
        ("logrank}", "logrank}\nreference_method: tst", 12, "did you mean 'test'"),
        ("logrank}", "logrank}\n---\nseed: 1", 13, "second document"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, (YAML + METHODS).replace(old, new))
    assert f"study.yaml, line {line}:" in str(refusal.value)
    assert words in str(refusal.value)


def doubling_aliases(merge):
    opening = "{<<: " if merge else ""
    lines = [
        f"a{i}: &a{i} {opening}[*a{i - 1}, *a{i - 1}, *a{i - 1}]{'}' * merge}" for i in range(1, 25)
    ]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# " + "x" * 300_000, "limit of 262,144 bytes"),
        (doubling_aliases(merge=False), "limit of 100,000 values"),
        (doubling_aliases(merge=True), "limit of 100,000 values"),
        ("a: &a [*a]", "limit of 30 levels"),
        ("a: " + "[" * 5000, "limit of 30 levels"),
        (YAML + METHODS + "grid:\n" + "".join(f"  p{i}: [1, 2, 3]\n" for i in range(40)), "10,000"),
        ("", "a mapping"),
    ],
    ids=["size", "aliases", "merges", "cycle", "nesting", "grid", "empty"],
)
def test_input_past_a_limit_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)
