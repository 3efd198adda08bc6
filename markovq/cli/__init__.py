"""The ``markovq`` command. Each subcommand is a module here that defines ``command``."""

from markovq.cli.group import main

__all__ = ["main"]
