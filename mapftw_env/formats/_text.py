"""The one place where users' files become text, and where errors learn their file and line."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, shown

MAX_FILE_BYTES = 256 * 2**20

_LONGEST_MESSAGE = 600
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_KINDS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"\x1f\x8b": "compressed: unpack it",
}
_INVISIBLE = re.compile("[\ufeff\u200b]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # copied along from a README or a chat
_HARD_SPACES = re.compile("[\u00a0\u2007\u202f]")
_DECLARED_IN_XML = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)

Line = tuple[int, str]


class Text(NamedTuple):
    content: str  # with plain line feeds, and never blank
    guessed: bool  # neither Unicode nor declared, so read as Windows-1252


@contextmanager
def naming(path: StrPath) -> Iterator[None]:
    """Put the file's name before any `InputError` from the block."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"expected the path of a file, not {shown(path)}")
    try:
        yield
    except InputError as error:
        message = " ".join(str(error).split())
        if len(message) > _LONGEST_MESSAGE:
            message = f"{message[:_LONGEST_MESSAGE]}..."
        raise InputError(f"{os.fspath(path)}: {message}") from None


@contextmanager
def on_line(number: int | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if number is None:
            raise
        raise InputError(f"line {number}: {error}") from None


@contextmanager
def locating(item: str, lines: Sequence[int | None]) -> Iterator[None]:
    """Add its line to an error that begins with `item` and an index, such as "agent 3"."""
    try:
        yield
    except InputError as error:
        found = re.match(rf"{item} (\d+)", str(error))
        if found is None or int(found[1]) >= len(lines):
            raise
        with on_line(lines[int(found[1])]):
            raise


def decode(data: bytes, encoding: str | None = None) -> Text:
    content, guessed = _decode(data, encoding)
    if "\0" in content:
        raise InputError("this is not a text file")
    content = _CODE_FENCE.sub("", cleaned(content).removesuffix("\x1a"))  # DOS's end-of-file mark
    if not content.strip():
        raise InputError("the file is empty")
    return Text(content, guessed)


def cleaned(text: str) -> str:
    """Without the differences that no reader can see."""
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _HARD_SPACES.sub(" ", text))


def filled_lines(content: str) -> Iterator[Line]:
    """The lines that are not blank, trimmed, with their numbers."""
    for number, line in enumerate(content.split("\n"), start=1):
        if trimmed := line.strip():
            yield number, trimmed


def read_bytes(path: Path) -> bytes:
    too_big = InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_big
        data = bytearray()
        with path.open("rb") as file:  # in pieces, since a pipe has no size
            while piece := file.read(2**20):
                data += piece
                if len(data) > MAX_FILE_BYTES:
                    raise too_big
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    for signature, kind in _OTHER_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}")
    return bytes(data)


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    known = _unicode_form(data) or encoding
    try:
        return data.decode(known or "utf-8"), False
    except LookupError:
        raise InputError(f"unknown encoding {shown(known)}") from None
    except UnicodeError:
        if known is None:
            if declared := _DECLARED_IN_XML.match(data):
                return _decode(data, declared[1].decode())
            return data.decode("cp1252", errors="replace"), True
        raise InputError(f"the file is not valid {known}: is it truncated?") from None


def _unicode_form(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) > 2 * odd.count(0):
        return "utf-16-be"
    return None
