"""A file's text as JSON."""

from __future__ import annotations

import json
from typing import Any

from markovq.formats.files.file import File, FileError


def parsed_json(file: File, **hooks: Any) -> Any:
    """Return what `json.loads` does with these hooks, or raise an error that names the place."""
    try:
        return json.loads(file.text, **hooks)
    except json.JSONDecodeError as error:
        raise file.error(
            f"This is not valid JSON ({error.msg}, column {error.colno}). "
            "It is cut short, or has what JSON forbids, such as a comment or a last comma.",
            error.lineno,
        ) from None
    except FileError:
        raise
    except (ValueError, RecursionError):
        raise file.error("A number is too long, or brackets are nested too deep.") from None
