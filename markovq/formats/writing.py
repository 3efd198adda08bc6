"""`write`: choose the format, and put its files in place whole or not at all."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, cast

from markovq.atomic import replacing
from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, suggestion
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import FORMAT_OF_SUFFIX, FORMATS, check_choice
from markovq.formats.files.unpacking import COMPRESSORS, bare
from markovq.formats.graphs.graphml_writer import graphml_lines
from markovq.formats.graphs.json_format import json_lines
from markovq.formats.model_checkers.drn_writer import drn_lines
from markovq.formats.model_checkers.explicit_sections import companions
from markovq.formats.model_checkers.explicit_writer import prism_files, storm_files
from markovq.formats.reading import check_path
from markovq.formats.tables.cells.saving import csv_bytes, workbook_bytes
from markovq.formats.tables.writer import table_rows

Format = Literal["csv", "tsv", "xlsx", "json", "graphml", "drn", "prism", "storm"]
Content = Iterable[str] | bytes

_LEVELS = {".gz": {"compresslevel": 6}, ".xz": {"preset": 2}}  # the defaults are many times slower


def write(
    chain: Chain,
    path: str | os.PathLike[str],
    *,
    format: Format | None = None,
    layout: Literal["edges", "matrix"] | None = None,
) -> None:
    """Write a chain to a file, in the format that its suffix names.

    A failed write leaves any old file as it was.

    Parameters
    ----------
    chain
        The chain to write.
    path
        The file. Its suffix is `.json`, which keeps everything, `.csv`, `.tsv`, `.xlsx`,
        `.graphml`, `.drn`, `.tra` or `.pexp`. A further `.gz`, `.xz` or `.bz2` compresses it. The
        labels and rewards of a `.tra` go in files beside it.
    format
        Overrides the suffix. A `.tra` is PRISM's unless this is `"storm"`.
    layout
        For a table: a list of `"edges"`, which is the default, or a `"matrix"`.

    Raises
    ------
    MarkovqError
        If the format is unknown or cannot hold the chain, or the file cannot be written.

    Warns
    -----
    MarkovqWarning
        If the format loses something, such as the labels. The warning names it.

    Examples
    --------
    >>> coin = mq.Chain.from_edges([("tails", "tails", 0.5), ("tails", "heads", 0.5)])
    >>> mq.formats.write(coin, "coin.json.gz")
    >>> mq.read("coin.json.gz").absorption_time().mean()
    2.0
    """
    if not isinstance(chain, Chain):
        raise MarkovqError(f"{quoted(chain)} is not a Chain. Call write(chain, path).")
    check_path(path)
    check_choice("layout to write", layout, ("edges", "matrix"))
    format = format_to_write(path, format)
    if format in ("csv", "tsv", "xlsx"):
        save({Path(path): table_content(table_rows(chain, layout or "edges"), format)})
    elif layout:
        raise MarkovqError(f"A layout applies only to tables, and {path} is not one.")
    elif format in ("prism", "storm"):
        files = prism_files(chain) if format == "prism" else storm_files(chain)
        save(_named(files, Path(path), format))
    else:
        lines = {"json": json_lines, "graphml": graphml_lines, "drn": drn_lines}[format]
        save({Path(path): lines(chain)})


def format_to_write(path: str | os.PathLike[str], format: str | None = None) -> Format:
    check_choice("format", format, FORMATS)
    suffix = Path(bare(Path(path).name)).suffix.lower()
    if format is None and suffix not in FORMAT_OF_SUFFIX:
        raise MarkovqError(
            f"Cannot tell the format of {path} from its suffix."
            f"{suggestion(suffix, FORMAT_OF_SUFFIX)} Use one of {', '.join(FORMAT_OF_SUFFIX)}."
        )
    return cast("Format", format or FORMAT_OF_SUFFIX[suffix])


def table_content(rows: Iterable[list[str]], format: str) -> Content:
    if format == "xlsx":
        return workbook_bytes(rows)
    return csv_bytes(rows, "\t" if format == "tsv" else ",")


def save(files: dict[Path, Content]) -> None:
    """Write every file to the side, and only then move them all into place."""
    with ExitStack() as stack:
        for path, content in files.items():
            scratch, suffix = stack.enter_context(replacing(path)), path.suffix.lower()
            opener: Any = COMPRESSORS[suffix].open if suffix in COMPRESSORS else open
            with opener(scratch, "wb", **_LEVELS.get(suffix, {})) as stream:
                if isinstance(content, bytes):
                    stream.write(content)
                    continue
                lines = iter(content)
                while batch := list(itertools.islice(lines, 10_000)):
                    # A lone surrogate, which only JSON lets through, is spelt as JSON spells it.
                    stream.write("".join(batch).encode(errors="backslashreplace"))


def _named(files: dict[str, Iterable[str]], path: Path, format: str) -> dict[Path, Content]:
    """Give the parts of an explicit model their paths."""
    name = Path(bare(path.name))
    if name.suffix.lower() == ".pexp":
        if format == "storm":
            raise MarkovqError("A .pexp file is PRISM's. For Storm, write .tra or .drn.")
        parts = (itertools.chain(["\n"] * bool(at), p) for at, p in enumerate(files.values()))
        return {path: itertools.chain.from_iterable(parts)}
    packing = path.name.removeprefix(name.name)
    named: dict[Path, Content] = {
        path if ending == ".tra" else path.with_name(name.stem + ending + packing): lines
        for ending, lines in files.items()
    }
    folder = path.expanduser().parent
    present = os.listdir(folder) if os.access(folder, os.R_OK) and folder.is_dir() else []
    written = {part.name for part in named}
    ours = companions(name.name, {bare(other) for other in (*present, *written)})
    if stale := [
        other for other in sorted(present) if bare(other) in ours and other not in written
    ]:
        raise MarkovqError(
            f"{some(stale)} would be read as part of {path}, but belongs to an older model. "
            "Remove it, or choose another name."
        )
    if taken := [other for other in written - {path.name} if bare(other) not in ours]:
        raise MarkovqError(f"{some(taken)} belongs to another model here. Choose another name.")
    return named
