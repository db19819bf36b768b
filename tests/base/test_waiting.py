"""A long wait says what it is for."""

import io
import sys
import threading
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import pytest

from simstudy.base import waiting


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal
        self.written = threading.Event()

    def flush(self):
        self.written.set()


def wait_at_the_second_of_three(screen, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(waiting, "PATIENCE", 1000)
    monkeypatch.setattr(waiting, "_LOOK_SECONDS", 0.01)
    with waiting.watch():
        for item in waiting.counted("abc", "Loading"):
            if item == "b":
                monkeypatch.setattr(waiting, "PATIENCE", 0)
                assert screen.written.wait(60)
    return screen.getvalue()


def test_a_log_gets_a_line(monkeypatch):
    text = wait_at_the_second_of_three(Screen(False), monkeypatch)
    assert text.startswith("Loading: 1 of 3, ") and text.endswith(" s so far\n")


def test_a_terminal_is_left_clean(monkeypatch):
    first, *_, last, rest = wait_at_the_second_of_three(Screen(True), monkeypatch).split("\r")
    assert first.startswith("Loading: 1 of 3, ")
    assert (last, rest) == (" " * len(last), "") and len(last) >= len(first)


def test_a_short_step_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE", 1000)
    with pytest.raises(ZeroDivisionError), waiting.watch():
        [1 / item for item in waiting.counted([1, 0], "Dividing")]
    assert capsys.readouterr().err == ""


def test_short_steps_in_a_row_make_one_wait(monkeypatch):
    screen, clock = Screen(True), [0.0]
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(waiting, "time", SimpleNamespace(monotonic=lambda: clock[0]))

    def looks():
        """Each stands for half a second."""
        for words, ticks in (("First", 3), ("", 4), ("Second", 3), ("Third", 3)):
            with waiting.step(words) if words else nullcontext():
                for _ in range(ticks):
                    clock[0] += 0.5
                    yield False
        yield True

    waiting._report(0.0, SimpleNamespace(wait=partial(next, looks())))
    shown = [line for line in screen.getvalue().split("\r") if line.strip()]
    assert shown == ["Third: 2 s so far", "Third: 3 s so far"]
