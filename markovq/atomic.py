"""Write a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from markovq.errors import MarkovqError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(Path(path).expanduser()))  # write through a link, not over it
    if not target.parent.is_dir():
        raise MarkovqError(
            f"Cannot write {path}: the folder {Path(path).parent} does not exist. Create it first."
        )
    if target.exists() and not target.is_file():
        raise MarkovqError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{''.join(Path(path).suffixes[-2:])}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise MarkovqError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was changed."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)
