"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from mapftw_env._errors import InputError, require_integer, shown

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ .,'\u2019])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
# 1,500 and 1.500 are one and a half in some countries and fifteen hundred in others.
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_FRACTION = re.compile(r"(?P<mark>[.,])\d+(e[+-]?\d+)?$", re.IGNORECASE)
_LONGEST_NUMBER = 100
# The typographic minus, and the full-width signs and digits of East Asian keyboards.
_LOOKALIKES = {0x2212: ord("-")} | {0xFEE0 + code: code for code in b"+,-.0123456789"}


def parse_number(text: str, field: str, decimal_mark: str = ".") -> float:
    """`decimal_mark` is the file's own. It settles only numbers that could be read two ways."""
    text = text.strip().translate(_LOOKALIKES)
    if len(text) <= _LONGEST_NUMBER:
        unsure = _TWO_READINGS.fullmatch(text)
        if unsure and unsure["mark"] != decimal_mark:
            whole, fraction = text.split(unsure["mark"])
            raise InputError(
                f"{field} {text!r} is ambiguous: write {whole}{fraction} "
                f"or {whole}{decimal_mark}{fraction}"
            )
        grouped = None if unsure else _GROUPED.fullmatch(text)
        digits = (text.replace(grouped["mark"], "") if grouped else text).replace(",", ".")
        if digits.isascii() and _PLAIN.fullmatch(digits) and _marks_differ(grouped):
            number = float(digits)
            return int(number) if number.is_integer() and abs(number) < 2**53 else number
    raise InputError(
        f"{field} must be a number, not {shown(text)}" if text else f"{field} is empty"
    )


def parse_integer(text: str, field: str, decimal_mark: str = ".") -> int:
    return require_integer(parse_number(text, field, decimal_mark), field)


def decimal_mark_of(numbers: Iterable[str], usual: str) -> str:
    """The decimal mark of those numbers that can be read one way only, or else `usual`."""
    marks = set()
    for text in numbers:
        fraction = _FRACTION.search(text[-_LONGEST_NUMBER:])
        if fraction and text.count(fraction["mark"]) == 1 and not _TWO_READINGS.fullmatch(text):
            marks.add(fraction["mark"])
    return marks.pop() if len(marks) == 1 else usual


def _marks_differ(grouped: re.Match[str] | None) -> bool:
    """False for 1.234.5, whose decimal mark is also its mark for thousands."""
    return grouped is None or not (grouped[3] or "").startswith(grouped["mark"])
