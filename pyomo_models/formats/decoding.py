"""Decodes a file's bytes, by its byte-order mark, the encoding given, or else as UTF-8."""

import codecs
import re

from pyomo_models.errors import InputError

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Western text has accents here and there. Whole words of high bytes are another alphabet.
_OTHER_ALPHABET = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_PIECE = 2**20
_CURE = "save it as UTF-8, or name its encoding, as in --encoding cp1251"


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding {encoding!r}; {_CURE}") from None
    except UnicodeError as error:
        text = _western(data) if known is None else ""
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if not text:
            raise InputError(f"line {line} is not {known or 'UTF-8'} text; {_CURE}") from None
        notes.append(f"line {line} is not UTF-8, so Windows-1252 is assumed; --encoding overrides")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not a text file; save it as CSV or XLSX")
    return text


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """As `decode`, but return UTF-8, which may begin with its mark. Sound UTF-8 is not copied."""
    is_sound = (
        encoding is None
        and b"\0" not in data
        and not data.endswith(b"\x1a")
        and (data.isascii() or (data.find(codecs.BOM_UTF8, 1) < 0 and _is_utf8(data)))
    )
    return data if is_sound else decode(data, encoding, notes).encode()


def _is_utf8(data: bytes) -> bool:
    """Check piece by piece, as the whole text could take four times the memory of its bytes."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            decoder.decode(data[start : start + _PIECE])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _western(data: bytes) -> str:
    """Decode as Windows-1252, or return "" if it looks like another alphabet or damaged UTF-8."""
    beyond_ascii = re.sub("[\0-\x7f]+", "", data.decode("utf-8", "replace"))
    if _OTHER_ALPHABET.search(data) or 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):
        return ""
    try:
        return data.decode("cp1252")
    except UnicodeError:
        return ""
