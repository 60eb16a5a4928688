"""Rows of symbols, which several formats of maps have below their headers."""

from collections.abc import Sequence

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.validation import FREE_SYMBOLS, WALL_SYMBOLS, parse_grid
from mapftw_env.formats._text import Line, locating

_KIVA_SYMBOLS = "er"
_AS_FREE = str.maketrans(dict.fromkeys(_KIVA_SYMBOLS, "."))
_SYMBOLS = FREE_SYMBOLS + WALL_SYMBOLS + _KIVA_SYMBOLS


def look_like_rows(lines: Sequence[str]) -> bool:
    """A few wrong symbols leave it a map, so that the reader can point at them."""
    text = "".join(lines)
    return 2 * sum(map(text.count, _SYMBOLS)) > len(text)


def parse_rows(rows: Sequence[Line], height: int | None = None, width: int | None = None) -> Bools:
    check_limits(cells=(height or 1) * (width or 1))
    _check_sizes(rows, len(rows) if height is None else height, width)
    with locating("grid row", [number for number, _ in rows]):
        return parse_grid([row.translate(_AS_FREE) for _, row in rows])


def _check_sizes(rows: Sequence[Line], height: int, width: int | None) -> None:
    if not rows:
        raise InputError("the map has no rows: is the file truncated?")
    if (len(rows[0][1]), len(rows)) == (height, width) and height != width:
        raise InputError(f"the header's height {height} and width {width} are swapped")
    for number, row in rows:
        if width is not None and len(row) != width:
            raise InputError(
                f"line {number}: the row has {len(row)} cells, but the width is {width}"
            )
    if len(rows) != height:
        hint = ": is the file truncated?" if len(rows) < height else ""
        raise InputError(f"the map has {len(rows)} rows, but its height is {height}{hint}")
