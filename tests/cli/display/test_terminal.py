import io
import sys
import time

from markovq import progress_display
from markovq.cli.display import terminal
from markovq.progress import task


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
