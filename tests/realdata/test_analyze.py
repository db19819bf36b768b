"""The results of `analyze`, its folder and its command."""

import sys
import warnings

import pandas as pd
import pytest

from simstudy import Curve, Details, Estimate, InputError, Table, Undefined, analyze
from simstudy.cli import main

COLUMNS = ["method", "target", "estimate", "se", "lower", "upper", "statistic", "p_value"]


def plain(data):
    return {"estimate": 2.0, "se": 1.0}


def with_table(data):
    return [Estimate(estimate=1), Details(lambda: [Table("../extra", pd.DataFrame({"a": [1]}))])]


def hopeless(data):
    raise Undefined("no events")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def command(*arguments):
    with pytest.raises(SystemExit) as leaving:
        main(["analyze", *map(str, arguments)])
    return leaving.value.code


def test_the_example_gives_rs_hazard_ratio(tmp_path, capsys):
    # coxph(Surv(time, status) ~ x, aml, ties = "breslow")
    options = ["--arm", "arm", "--reference", "maintained", "--set", "ties=breslow"]
    assert command("leukaemia", "--estimator", "cox", *options, "--out", tmp_path) == 0
    estimates = pd.read_csv(tmp_path / "estimates.csv")
    assert list(estimates) == COLUMNS
    assert estimates.loc[0, ["estimate", "se"]].tolist() == pytest.approx([0.9042197, 0.5122479])
    assert "The reference is maintained." in capsys.readouterr().out


def test_the_cns_hazard_ratios_are_the_papers(reference_data):
    result = analyze(
        reference_data / "cns_lymphoma.csv",
        estimator="band",
        event="death",
        arm="treatment",
        covariates="kps,male*age60",
    )
    ratios = result.estimates[result.estimates["target"].str.startswith("hazard_ratio")]
    assert ratios["upper"].round(2).tolist() == [0.99, 3.15, 8.88, 0.57]  # Wang and Zhang 2016


def test_limits_and_p_value_follow_from_the_se():
    row = analyze("leukaemia", estimator=plain, alpha=0.1).estimates.iloc[0]
    # qnorm(0.95) and 2 * pnorm(-2)
    assert [row.lower, row.upper, row.p_value] == pytest.approx([0.3551464, 3.6448536, 0.04550026])


def test_the_seed_decides_the_draws():
    def draw(data, rng):
        return {"estimate": rng.random()}

    a, b, c = (
        analyze("leukaemia", estimator=draw, seed=s).estimates.estimate[0] for s in (3, 3, 4)
    )
    assert a == b != c


def test_a_curve_is_written_drawn_and_displayed(tmp_path):
    def curve(data):
        return Curve("=<b>", [0, 5], [1, 0.5], se=[0, 0.1], stop=9, p_value=0.2)

    result = analyze("leukaemia", estimator=curve, out=tmp_path)
    assert names(tmp_path) == ["analysis.json", "b.pdf", "b.png", "curves.csv", "estimates.csv"]
    last = pd.read_csv(tmp_path / "curves.csv").iloc[-1]
    assert (last.target, last.time, last.until) == ("'=<b>", 5, 9)
    assert last.upper == pytest.approx(0.5 + 0.1959964)
    html = result._repr_html_()
    assert "=&lt;b&gt;" in html and "=<b>" not in html and "data:image/png" in html


def test_failed_targets_warnings_and_lost_details_are_shown():
    def details():
        yield Estimate("kept", estimate=3)
        raise Undefined("too few events")

    def partial(data):
        warnings.warn("shaky", stacklevel=1)
        lost = Estimate("lost", estimate=1, failure="not reached")
        return [Estimate(estimate=1), lost, Estimate("bad", p_value=2), Details(details)]

    result = analyze("leukaemia", estimator=partial)
    assert result.estimates["estimate"].isna().tolist() == [False, True, True, False]
    for words in ("Warning: shaky", "not reached", "outside 0 to 1", "too few events"):
        assert words in repr(result)


def test_a_new_analysis_leaves_nothing_of_the_last_but_spares_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    analyze("leukaemia", estimator=with_table, out=tmp_path)
    assert "extra.csv" in names(tmp_path)
    analyze("leukaemia", estimator=plain, out=tmp_path)
    assert names(tmp_path) == ["analysis.json", "estimates.csv", "notes.txt"]
    with pytest.raises(Undefined, match="hopeless has no answer on these data: no events"):
        analyze("leukaemia", estimator=hopeless, out=tmp_path)
    assert names(tmp_path) == ["notes.txt"]


@pytest.mark.parametrize("name", ["estimates.csv", "extra.csv", "analysis.json"])
@pytest.mark.parametrize("is_edit", [False, True])
def test_a_file_that_is_not_ours_is_never_overwritten(tmp_path, name, is_edit):
    if is_edit:
        analyze("leukaemia", estimator=with_table, out=tmp_path)
    (tmp_path / name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="would be overwritten"):
        analyze("leukaemia", estimator=with_table, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_input_survives_even_if_an_analysis_wrote_it(tmp_path):
    def rows(data):
        return [Estimate(estimate=1), Table("rows", data.frame)]

    analyze("leukaemia", estimator=rows, out=tmp_path)
    with pytest.raises(InputError, match="is the input"):
        analyze(tmp_path / "rows.csv", estimator=rows, out=tmp_path)
    analyze(tmp_path / "rows.csv", estimator=plain, out=tmp_path)
    assert "rows.csv" in names(tmp_path)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return {'estimate': float('nan')}", "no answer on these data: estimate is NaN"),
        ("return {'estimat': 1}", "did you mean 'estimate'"),
        ("return 1 / 0", "mine.py, line 2"),
    ],
)
def test_an_estimators_failure_is_one_message_and_status_2(tmp_path, capsys, body, message):
    (tmp_path / "mine.py").write_text(f"def f(data):\n    {body}\n")
    assert command("leukaemia", "--estimator", f"{tmp_path / 'mine.py'}:f") == 2
    assert message in capsys.readouterr().err


def test_event_codes_are_asked_for_on_a_terminal_only(tmp_path, capsys, monkeypatch):
    (tmp_path / "data.csv").write_text("time,event\n1,2\n2,1\n3,2\n")
    (tmp_path / "mine.py").write_text("def f(data):\n    return {'estimate': data.event.sum()}\n")
    arguments = [tmp_path / "data.csv", "--estimator", f"{tmp_path / 'mine.py'}:f"]
    assert command(*arguments) == 2
    assert "--event-value" in capsys.readouterr().err
    for stream in (sys.stdin, sys.stdout):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda question, default: "event = 2" in question)
    assert command(*arguments) == 0
    assert "events are 2 (2); censored are 1 (1)" in capsys.readouterr().out
