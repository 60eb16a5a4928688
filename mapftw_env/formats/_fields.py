"""Values in other programs' JSON, YAML and XML, where a number may come as text."""

from collections.abc import Mapping
from typing import Any

from mapftw_env._errors import InputError, require_integer, require_number, shown
from mapftw_env._problem.lanes import Point
from mapftw_env._problem.validation import parse_point
from mapftw_env.formats._numbers import parse_number

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def is_nothing(value: object) -> bool:
    return value in (None, "", "~", "null", "Null", "NULL")


def number(value: object, field: str) -> float:
    return require_number(parse_number(value, field) if isinstance(value, str) else value, field)


def integer(value: object, field: str, *limits: int) -> int:
    given = parse_number(value, field) if isinstance(value, str) else value
    return require_integer(given, field, *limits)


def flag(value: object, field: str) -> bool:
    word = str(value).strip().lower() if isinstance(value, str | int) else None
    if word not in _FLAGS:
        raise InputError(f"{field} must be true or false, not {shown(value)}")
    return _FLAGS[word]


def listed(value: object, field: str) -> list[Any]:
    if is_nothing(value):
        return []
    if not isinstance(value, list):
        raise InputError(f"{field} must be a list, not {shown(value)}")
    return value


def mapping(value: object, field: str, *required: str) -> Mapping[str, Any]:
    """It may have other keys too."""
    found = {} if is_nothing(value) else value
    if not isinstance(found, Mapping):
        raise InputError(f"{field} must be a mapping, not {shown(value)}")
    for key in required:
        if key not in found:
            raise InputError(f"{field} lacks {key!r}")
    return found


def point(value: object, field: str) -> Point:
    """A height, or anything else after x and y, is passed over."""
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"{field} must be [x, y], not {shown(value)}")
    return parse_point([number(coordinate, field) for coordinate in value[:2]], field)
