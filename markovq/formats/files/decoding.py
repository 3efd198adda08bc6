"""Bytes to text: byte-order marks, UTF-16, UTF-8 and the Windows code pages."""

from __future__ import annotations

import codecs
import re

from markovq.errors import warn
from markovq.formats.files.read_options import spelled
from markovq.messages import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_XML_DECLARATION = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)")
_CURE = f"Save the file as UTF-8, or name its encoding, as in {spelled('encoding', 'cp1250')}."


class NotTextError(ValueError):
    """Bytes that cannot be decoded. The arguments are the reason and the line, or None."""


def decode(data: bytes, encoding: str | None, path: str) -> str:
    """Return a file's text. A code page can only be guessed, so that comes with a warning."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None and b"\0" in data[:4096] and not _is_utf8(data):
        raise NotTextError("This is neither text nor a kind of chain file that markovq reads.", 1)
    guessed = encoding is None and not _is_utf8(data) and not _is_mostly_utf8(data)
    encoding = _guess_code_page(data) if guessed else encoding or "utf-8"
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise NotTextError(
            f"The byte 0x{data[error.start]:02X} is not {encoding} text. {_CURE}", line
        ) from None
    except (LookupError, ValueError):
        raise NotTextError(f"There is no text encoding {shown(encoding)}. {_CURE}", None) from None
    if "\0" in text:
        raise NotTextError(
            "There is a NUL character here, so the file is damaged or is not text.",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    if guessed and (sample := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        warn(
            f"{path} is not UTF-8. It was read as {encoding}, which gives names such as "
            f"{sample[0]!r}. If that is wrong: {_CURE}"
        )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators have a zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_DECLARATION.match(data[:200])
    return declared[1].decode() if declared and b"16" not in declared[1] else None


def _is_utf8(data: bytes) -> bool:
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with stray bytes, which a code page would turn into other names."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray >= stray


def _guess_code_page(data: bytes) -> str:
    """A few names are too little text for statistics alone, so the plain cases come first."""
    runs = re.findall(rb"[\x80-\xff]+", data[: 2**20]) or [b""]
    high = b"".join(runs)
    if max(map(len, runs)) <= 2 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", high):
        return "cp1252"  # accents come one or two at a time
    small_letters = len(re.findall(rb"[\xe0-\xff]", high))
    if re.fullmatch(rb"[\xa8\xb8\xc0-\xff]*", high) and small_letters > 0.7 * len(high):
        return "cp1251"
    from charset_normalizer import from_bytes

    # Chinese also decodes as Korean, but then seldom as Hangul alone.
    is_hangul = re.fullmatch(rb"([\xb0-\xc8][\xa1-\xfe])*", high)
    # It decodes as Japanese too, but then without a single kana of full width.
    unlikely = {"cp949": not is_hangul, "cp932": not re.search(rb"[\x81-\x9f]", high)}
    # Simplified Chinese decodes as traditional, which seldom keeps to the commonest signs of GBK.
    unlikely["cp950"] = all(re.fullmatch(rb"([\xb0-\xd7][\xa1-\xfe]){2,}", run) for run in runs)
    pages = [page for page in _CODE_PAGES if not unlikely.get(page)]
    words = dict.fromkeys(re.findall(rb"[\x40-\xff]+", data[: 2**20]))
    sample = b" ".join(word for word in words if not word.isascii())
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
