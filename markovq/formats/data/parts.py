"""Choosing among the tables in one file."""

from __future__ import annotations

from collections.abc import Collection

from markovq.errors import suggestion
from markovq.formats.files.file import File, quoted, some
from markovq.formats.files.read_options import Options
from markovq.formats.tables.readings import Doubt, Reading


def chosen_part(file: File, names: Collection[str], options: Options) -> str:
    """Return the name that the option `sheet` gives, or else the only one."""
    sheet = options.sheet
    if sheet is None and len(names) > 1:
        readings = [Reading(f"it is {quoted(name)}", {"sheet": name}) for name in list(names)[:20]]
        doubt = Doubt(f"The chain may be in any of {some(names)}.", readings)
        raise doubt.error(file.path, options)
    if sheet is not None and sheet not in names:
        others = f"There are {some(names)}." if any(names) else "Leave out the option `sheet`."
        raise file.error(f"There is no table {quoted(sheet)}.{suggestion(sheet, names)} {others}")
    return next(iter(names)) if sheet is None else sheet
