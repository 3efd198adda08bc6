import io
import sys
import time

from markovq.cli.display import terminal
from markovq.progress import task


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_a_long_task_is_shown_on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(terminal, "PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    deadline = time.monotonic() + 60
    with terminal.messages_shown(), task("Outer"), task("[bold]Inner") as update:
        update(1200, 5000)
        while "1,200 of 5,000" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
    assert all(text in screen.getvalue() for text in ("Outer", "[bold]Inner", "1,200 of 5,000"))


def test_a_quick_task_is_not(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(terminal, "PATIENCE", 60)
    with terminal.messages_shown(), task("Quick") as update:
        update(1, 2)
    assert screen.getvalue() == ""


def test_nothing_is_shown_in_a_file(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "PATIENCE", 0)
    with terminal.messages_shown(), task("Long") as update:
        update(1, 2)
        time.sleep(0.3)
    assert capsys.readouterr() == ("", "")
