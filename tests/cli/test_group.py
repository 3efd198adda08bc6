import os
import signal
import subprocess
import sys
import time

import click
import pytest

import markovq as mq
from markovq.cli.commands import solve
from markovq.cli.group import COMMANDS, load
from markovq.errors import warn
from markovq.size_limits import current_limits
from tests.cli.running import output_of, refusal_of, run


@pytest.fixture
def doing(monkeypatch):
    """Make ``markovq solve`` do nothing but call a function."""
    return lambda work: monkeypatch.setattr(solve, "command", click.Command("solve", callback=work))


def raising(error):
    def work():
        raise error

    return work


def modules_after(line):
    code = (
        "import atexit, sys; from markovq.cli import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *line.split()], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_help_lists_every_command_and_loads_nothing_heavy():
    assert all(name in output_of("--help") for name in COMMANDS)
    assert output_of("") == output_of("--help")
    assert not modules_after("--help") & {"numpy", "pluggy", "rich", "markovq.cli.commands.solve"}


def test_a_float_solve_loads_no_algebra():
    loaded = modules_after("solve --segments 8 -p 1/10 -a 0.5")
    assert "numpy" in loaded
    assert not loaded & {"sympy", "flint", "matplotlib", "distributed"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_limits(name):
    assert "--limit NAME=N" in output_of(f"{name} --help")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("slove", "Did you mean 'solve'?"),
        ("--verison", "--version"),
        ("plugins --jsno", "--json"),
        ("solve --segmnets 2", "Did you mean '--segments'?"),
        ("solve --p 0.1", "Did you mean '-p'?"),
        ("solve --segments", "requires an argument"),
        ("solve -n 2 -p 0.1 0.2", "unexpected extra argument"),
        ("solve --limit stats=5", "Did you mean 'states'?"),
        ("solve --limit states=lots", "give a finite number"),
    ],
)
def test_a_mistake_is_one_line(line, message):
    refusal = refusal_of(line)
    assert message in refusal
    assert refusal.count("\n") == 1


@pytest.mark.parametrize("line", ["solve --limit states=1e3", "--limit states=1000 solve"])
def test_a_limit_holds_for_one_command(doing, line):
    doing(lambda: print(current_limits().states))
    assert output_of(line) == "1000\n"
    assert current_limits() == mq.Limits()


def test_warnings_are_single_lines_shown_once(doing):
    doing(lambda: [warn("two\nlines \x1b[0m") for _ in range(3)])
    result = run("solve")
    assert (result.exit_code, result.stderr) == (0, "Warning: two lines \\x1b[0m\n")


def test_endings(doing):
    doing(raising(KeyboardInterrupt()))
    assert run("solve").exit_code == 130
    doing(raising(MemoryError()))
    assert "memory ran out" in refusal_of("solve")
    doing(raising(PermissionError(13, "Permission denied", "x.csv")))
    assert refusal_of("solve") == "Error: x.csv: Permission denied.\n"
    doing(raising(ZeroDivisionError()))
    with pytest.raises(ZeroDivisionError):  # our own fault keeps its traceback
        run("solve")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "markovq"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_has_its_help(name):
    flags = [x for x in load(name).params if x.opts[0].startswith("-")]
    assert flags
    assert [flag.opts for flag in flags if not flag.help] == []


def test_ctrl_c_ends_a_call_that_never_returns_to_python():
    program = """
import hashlib, signal, sys
from markovq.cli import group
def endless(name):
    print("begun", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
group.load, sys.argv = endless, ["markovq", "solve"]
signal.signal(signal.SIGINT, signal.default_int_handler)
group.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[1].strip() == "Interrupted."
        finally:
            process.kill()
    assert process.returncode == 130
