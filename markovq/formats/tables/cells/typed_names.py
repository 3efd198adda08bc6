"""State names in cells.

Cells are trimmed, and names are whole numbers if all of them look it. A name that this would
change, or that a spreadsheet would run as a formula, is written after an apostrophe.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import lru_cache

WHOLE = re.compile(r"0|-?[1-9][0-9]{0,99}")
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")

_TOTAL = re.compile(
    r"(grand |row |column |check ?)?(totals?|sums?)( of rows?)?|gesamt|summe|somme|suma|totale|σ|∑"
)
MISSING = frozenset(("", "-", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL"))
"""What programs and people write where nothing was observed."""

_DIRECTION = re.compile("^(from|to) ")
_LOOK_ALIKES = str.maketrans("‘’“”‐‑–—−", "''\"\"-----")


def clean(cell: str) -> str:
    """Return a cell without outer spaces, with plain spaces, and with its accents composed."""
    if cell.isascii():
        return cell.strip()
    cell = re.sub("[\u200b\ufeff]", "", re.sub("[\xa0\u202f]", " ", cell))
    return unicodedata.normalize("NFC", cell.strip())


def folded(name: object) -> str:
    """Return what is left of a name without its case, spacing and typography."""
    return _folded(str(name))


@lru_cache(2**12)
def _folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).translate(_LOOK_ALIKES).casefold()
    text = re.sub(r"^(-?[0-9]+)\.0+$", r"\1", text)
    return " ".join(text.replace("_", " ").split()).rstrip(".:")


def look_alikes(names: Iterable[Hashable]) -> Iterator[tuple[Hashable, Hashable]]:
    """Yield the pairs of names that differ only in case, spacing or typography."""
    first: dict[str, Hashable] = {}
    for name in names:
        if isinstance(name, str) and (twin := first.setdefault(folded(name), name)) != name:
            yield twin, name


def is_total(cell: str) -> bool:
    return len(cell) < 24 and bool(_TOTAL.fullmatch(folded(cell)))


def needs_apostrophe(name: str) -> bool:
    """Whether `name` must be marked as literal text. So must whatever would be taken for that."""
    name = name.lstrip("'")
    risky = name.startswith((*FORMULA_STARTS, "#", "`", ":")) or name != clean(name)
    return risky or not name or is_total(name) or bool(WHOLE.fullmatch(name.removesuffix(".0")))


def name_text(cell: str) -> str:
    return cell[1:] if _is_marked(cell) else clean(cell)


def key(cell: str) -> str:
    """Return what a row's name and a column's name share when they mean one state."""
    return _DIRECTION.sub("", folded(name_text(cell)))


def _is_marked(cell: str) -> bool:
    return cell.startswith("'") and needs_apostrophe(cell[1:])


def names_of(cells: Sequence[str]) -> list[Hashable]:
    """Return the name in each cell."""
    wholes = [clean(cell).removesuffix(".0") for cell in cells]
    if all(map(WHOLE.fullmatch, wholes)):
        return [int(text) for text in wholes]
    return [name_text(cell) for cell in cells]


ARROW = re.compile(r"(?:-+|=)?>+|→")
"""What stands between the states of a path that fills one cell."""

_YES = "1|true|t|yes|y|x|ja|oui|si|sí|wahr|vrai|converted|conversion|won|win|success|purchased?"
_NO = "|-|0|false|f|no|n|nein|non|falsch|faux|null|none|lost|loss|fail(ed|ure)?|no[nt]?[- ]?conv.*"


def truth_of(cell: str) -> bool | None:
    """Return what a cell such as 1, TRUE, no or a blank says, or None if it is another word."""
    word = folded(cell)
    return True if re.fullmatch(_YES, word) else False if re.fullmatch(_NO, word) else None
