"""JSON, with errors that a user can act on."""

import json
import re
from collections.abc import Iterable
from typing import Any

from mapftw_env._errors import InputError, shown

_TRAILING_COMMA = re.compile(r",\s*(?=[]}])")


def parse_json(content: str) -> Any:
    try:
        return json.loads(content, object_pairs_hook=without_repeats, parse_int=_integer)
    except json.JSONDecodeError as error:
        # From Python 3.13 on, the error is at a trailing comma, and before that at the bracket.
        comma = _TRAILING_COMMA.match(content, error.pos)
        found = json.JSONDecodeError(error.msg, content, comma.end()) if comma else error
        raise InputError(f"line {found.lineno}: not valid JSON: {_cause(found)}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers keep the last of two equal keys, and lose the first in silence."""
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {shown(key)} is given twice")
        mapping[key] = value
    return mapping


def _integer(digits: str) -> float:
    # `int` refuses thousands of digits with an error that names no field.
    return int(digits) if len(digits) < 100 else float(digits)


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return "it ends too early: is the file truncated?"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if before.endswith(",") and rest[0] in "]}":
        return f"remove the comma before {rest[0]!r}"
    return f"{error.msg.removesuffix(' at')} at column {error.colno}"
