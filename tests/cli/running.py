"""Run a command line in this process, which is many times quicker than starting one."""

import json
import shlex
from unittest import mock

from click.testing import CliRunner

from markovq.cli import main


def run(line):
    """Run ``markovq LINE`` (text, or a list of words); the result has exit_code, stdout, stderr."""
    words = shlex.split(line) if isinstance(line, str) else [str(word) for word in line]
    with mock.patch("markovq.progress_display.LOG_PATIENCE", 3600):  # a busy machine adds no line
        return CliRunner().invoke(main, words, catch_exceptions=False)


def output_of(line):
    """Return the standard output of a command that must succeed."""
    result = run(line)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def json_of(line):
    """Return the strict JSON that a command prints with ``--json``."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    line = f"{line} --json" if isinstance(line, str) else [*line, "--json"]
    return json.loads(output_of(line), parse_constant=refuse)


def refusal_of(line):
    """Return the one message of a command that must end as a user's mistake does."""
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    assert [line[:7] for line in result.stderr.splitlines()].count("Error: ") == 1
    return result.stderr
