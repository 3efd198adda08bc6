"""The rows of a sweep, each appended to its CSV file as it comes.

Any other change, such as a new column, replaces the file whole. So a kill at any moment leaves
every finished row, and at worst a torn last line.
"""

from __future__ import annotations

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from markovq.atomic import replacing
from markovq.errors import MarkovqError
from markovq.sweeps.cells import cell_of, value_of
from markovq.sweeps.columns import MESSAGES, POINT, RESULTS
from markovq.sweeps.points import Points
from markovq.sweeps.stored_table import Cells, Stored, read_table


class Store:
    """The finished rows as text, with any columns that the user added to the file."""

    def __init__(self, grid: Points, path: Path | None) -> None:
        self.grid, self.path = grid, path
        stored = read_table(path, grid) if path and path.exists() else Stored([], {})
        self.rows, self._damaged = stored.rows, stored.damaged
        self._further = [name for name in stored.columns if name not in self._standard()]
        self._failed: dict[str, Cells] = {}
        self._changed = False
        for name, cells in self.rows.items():  # undo a spreadsheet's rounding
            cells.update(self._parameter_cells(name))

    @property
    def columns(self) -> list[str]:
        return [*self.grid.names, *RESULTS, *self._further, *MESSAGES, POINT]

    def forget_failures(self) -> None:
        """Count the failed points as missing. The user's notes on them return with their rows."""
        self._failed = {name: cells for name, cells in self.rows.items() if cells["error"]}
        self.rows = {name: cells for name, cells in self.rows.items() if not cells["error"]}

    def add(self, name: str, results: Mapping[str, Any]) -> None:
        """Keep the results of the missing point `name`."""
        new = [column for column in results if column not in self.columns]
        self._further += new
        self.rows[name] = {
            **self._failed.get(name, {}),
            **self._parameter_cells(name),
            **dict.fromkeys(MESSAGES, ""),
            **{column: cell_of(value) for column, value in results.items()},
            POINT: name,
        }
        if new or not self._changed:  # the first write also mends the file
            self._write(self.rows)
        elif self.path:
            try:
                with self.path.open("a", encoding="utf-8", newline="") as file:
                    file.write(self._lines([self.rows[name]]))
            except OSError as error:
                raise MarkovqError(
                    f"Cannot add to {self.path}: {error.strerror}. Its rows are kept; "
                    "run the sweep again to go on."
                ) from error
        self._changed = True

    def finish(self) -> None:
        """Put the rows in the grid's order. A file with nothing to add or mend is left alone."""
        if self._changed or self._damaged:
            self._write(self.grid.points)

    def values(self, name: str) -> dict[str, Any]:
        """Return the row of the point `name`, with a value for every column."""
        row = {column: value_of(self.rows[name].get(column, "")) for column in self.columns}
        return row | self.grid.points[name].shown

    def _standard(self) -> tuple[str, ...]:
        return (*self.grid.names, *RESULTS, *MESSAGES, POINT)

    def _parameter_cells(self, name: str) -> Cells:
        return {key: cell_of(value) for key, value in self.grid.points[name].shown.items()}

    def _write(self, names: Iterable[str]) -> None:
        if self.path is None:
            return
        header = {column: column for column in self.columns}
        with (
            replacing(self.path) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            file.write(self._lines([header, *(self.rows[name] for name in names)]))
            file.flush()
            os.fsync(file.fileno())  # or a power cut could lose the old rows with the new

    def _lines(self, rows: Iterable[Cells]) -> str:
        text = io.StringIO()
        csv.DictWriter(text, self.columns, lineterminator="\n").writerows(rows)
        return text.getvalue()


@contextmanager
def opened(grid: Points, path: str | os.PathLike[str] | None) -> Iterator[Store]:
    """Yield the store for `path`, which no other sweep can use meanwhile."""
    if path is None:
        yield Store(grid, None)
        return
    file = Path(path).expanduser()
    if file.exists() and not file.is_file():
        raise MarkovqError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    if file.suffix.lower() in (".xlsx", ".xls", ".ods", ".json", ".gz", ".zip", ".tsv", ".parquet"):
        raise MarkovqError(
            f"A sweep's table is CSV, so {path} would mislead. End its name in .csv."
        )
    with _locked(file):
        try:
            store = Store(grid, file)
        except OSError as error:
            raise MarkovqError(f"Cannot read {path}: {error.strerror}.") from error
        yield store


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock beside `path`, which the system releases however this process ends."""
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    try:
        handle = lock.open("a")
    except OSError as error:
        raise MarkovqError(
            f"Cannot write {path}: {error.strerror}. Give a folder that exists and can be written."
        ) from error
    with handle:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise MarkovqError(
                    f"Another sweep is writing {path}. Let it end, or give another file name."
                ) from None
            except OSError:
                pass  # some network file systems have no locks
        try:
            yield
        finally:
            handle.close()
            lock.unlink(missing_ok=True)
