"""The optional libraries that read binary data files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from markovq.errors import MarkovqError
from markovq.formats.files.file import File, quoted


@contextmanager
def through_a_library(file: File, kind: str) -> Iterator[None]:
    """Say how to install a library that is missing, or that it found the file damaged."""
    try:
        yield
    except MarkovqError:
        raise
    except ImportError as error:
        raise file.error(
            f"This is {kind}. Reading it needs {error.name or 'further libraries'}: "
            'run `pip install "markovq[data]"`, or save the table as CSV.'
        ) from None
    except Exception as error:  # whatever a damaged part provokes
        raise file.error(
            f"This is not {kind} that can be read ({quoted(error)}). It may be damaged or cut "
            "short. Save it again, or save the table as CSV."
        ) from None
