"""What a run writes to a log."""

from types import SimpleNamespace

from simstudy.runner import progress


def test_the_time_left_leaves_out_the_wait_for_the_first_result(monkeypatch, capsys):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(progress, "_new_bar", lambda: None)
    log = progress.Progress()
    with log.counting("study", 3001):
        for clock.now, replicates in ((45, 1), (85, 1000)):
            log.advance(replicates)
    # 1,000 replicates took 40 s, and 2,000 remain.
    assert capsys.readouterr().err == "1,001 of 3,001 replicates, about 80 s left\n"
