"""The ``markovq`` command. It holds no mathematics.

The words of a command line enter, and `flags` reads them. One of the `commands` calls the library.
Tables, JSON, files and messages leave through `display`.
"""

from markovq.cli.group import main

__all__ = ["main"]
