import io
import sys
import time

import pytest

from markovq import progress_display
from markovq.cli.display import terminal
from markovq.progress import task
from tests.cli.running import run


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_a_long_task_is_shown_on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(progress_display, "PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    deadline = time.monotonic() + 60
    with terminal.messages_shown(), task("Outer"), task("[bold]Inner") as update:
        update(1200, 5000)
        while "1,200 of 5,000" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
    assert all(text in screen.getvalue() for text in ("Outer", "[bold]Inner", "1,200 of 5,000"))


def test_a_quick_task_is_not(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(progress_display, "PATIENCE", 60)
    with terminal.messages_shown(), task("Quick") as update:
        update(1, 2)
    assert screen.getvalue() == ""


def test_a_log_is_told_once_of_long_work(monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    monkeypatch.setattr(progress_display, "LOG_PATIENCE", 0.3)
    deadline = time.monotonic() + 60
    with terminal.messages_shown():
        with task("Solving 4 segments"), task("Exploring\x1b") as update:
            update(1200, 5000)
            while "\n" not in log.getvalue() and time.monotonic() < deadline:
                time.sleep(0.02)
        with task("More"):
            time.sleep(0.4)
    assert log.getvalue() == "Solving 4 segments. Exploring\\x1b (1,200 of 5,000)...\n"


def test_a_log_is_not_told_of_quick_work(monkeypatch, capsys):
    monkeypatch.setattr(progress_display, "LOG_PATIENCE", 60)
    with terminal.messages_shown(), task("Quick") as update:
        update(1, 2)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("solve -n 2 -p 0.5", "Solving a repeater of 2 segments"),
        ("simulate -n 1 -p 0.5 --runs 100", "Simulating a repeater of 1 segment"),
        ("formula -n 2", "Deriving a formula for a repeater of 2 segments"),
        ("draw -n 2 -p 0.5 -o x.dot", "Exploring a repeater of 2 segments"),
        ("plot -n 2 -p 0.5 -o x.svg", "Plotting a repeater of 2 segments"),
    ],
)
def test_a_command_names_its_work_and_its_size(line, named, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(terminal, "progress_shown", lambda: progress_display.progress_shown(True))
    assert run(line).stderr == f"{named}...\n"
