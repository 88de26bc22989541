"""The bytes of a file, and its text in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from feeders.support.errors import InputError
from feeders.support.notes import warning

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages in order of preference, each with what its text looks like. A table has too few
# words for statistics, so charset-normalizer decides only where none of these fits.
_SIGNS = r"\x00-\x7f\xa0°²µ€£§×«»№\u2013\u2014\u2018-\u201e…"
_ALPHABETS = {
    "cp1252": "À-ÿŒœŠšŽž",
    "cp1250": "À-ž",
    "mac_roman": "À-ÿ",
    "cp1251": r"\u0401-\u0491",
    "cp932": r"\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e",
    "cp949": r"\uac00-\ud7a3",
    "gb18030": r"\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e",
}
# Four accents in a row, or a capital inside a word.
_GARBLED = re.compile(r"[À-ž]{4}|[a-z][À-ÖØ-Þ]|[\u0430-\u044f][\u0410-\u042f]")


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """Return a file's contents. One that is unreadable or over `limit_mb` MB is an InputError."""
    limit_bytes = limit_mb * 10**6
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit_bytes
            # A pipe has no size until it has been read.
            data = b"" if too_large else file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if too_large or len(data) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_mb} MB.")
    return data


def decode(data: bytes, path: Path, notes: list[str]) -> str:
    """Return the text of the file at `path`, whose contents are `data`.

    Unicode is recognised. An older code page is guessed, with a warning in `notes`. Anything that
    is not plain text raises an InputError.
    """
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # A Unicode file with a stray byte would be garbled throughout by any code page.
        damaged = encoding != "utf-8" or _mostly_utf8(data)
        guess = None if damaged else _guess_code_page(data)
        if guess is None:
            row = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, row {row}: is not text in a known encoding. Save the file as UTF-8."
            ) from None
        notes.append(warning(f"{path.name} is not UTF-8 and was read as {guess}: check its names."))
        text = data.decode(guess)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, row {row}: holds a NUL character, so is not plain text.")
    return text


def _unicode_form(data: bytes) -> str:
    """Return the Unicode encoding that a byte order mark or zero bytes suggest, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200].rstrip(b"\0")
    if start.count(0) > len(start) / 4:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _mostly_utf8(data: bytes) -> bool:
    """Return whether at least three quarters of the non-ASCII characters are valid UTF-8."""
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", data.decode("utf-8", errors="replace"))
    return beyond_ascii.count("\ufffd") <= len(beyond_ascii) / 4


def _guess_code_page(data: bytes) -> str | None:
    """Return the first code page that gives plausible text, or None if none does."""
    from charset_normalizer import from_bytes

    encodings = list(_ALPHABETS)
    # Only old Mac programs end their lines with a bare carriage return.
    if b"\r" in data and b"\n" not in data:
        encodings.insert(0, "mac_roman")
    for encoding in encodings:
        text = data.decode(encoding, errors="replace")
        if re.fullmatch(f"[{_SIGNS}{_ALPHABETS[encoding]}]*", text) and not _GARBLED.search(text):
            return encoding
    best = from_bytes(data, cp_isolation=[*_ALPHABETS, "cp950", "cp850"]).best()
    return best.encoding if best else None
