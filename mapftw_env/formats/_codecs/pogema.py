"""POGEMA's maps, in which `#` is the only wall. An agent goes from `a` to `A`, and so on."""

import re
import string
from collections.abc import Sequence

from mapftw_env._errors import InputError, shown, suggestion
from mapftw_env.formats._codecs.rows import parse_rows
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._file import File
from mapftw_env.formats._text import Line

_ROW = re.compile(r"[.#@!$a-zA-Z]+")
_FREE = re.compile(r"[@!$a-zA-Z]")
_LETTER = re.compile(r"[a-zA-Z]")
_MOST_NAMES_SHOWN = 5


def is_rows(file: File) -> bool:
    """Only by a symbol that no other format has, since `@` is a wall everywhere else."""
    if not file.head or not all(map(_ROW.fullmatch, file.head)):
        return False
    if not any(symbol in file.text for symbol in "!$" + string.ascii_lowercase):
        return False
    letters = sorted(_LETTER.findall(file.text))
    are_paired = letters == sorted(letter.swapcase() for letter in set(letters))
    return are_paired and ("#" in file.text or "@" not in file.text)


def read_rows(file: File) -> Draft:
    return _draft(list(file.lines()))


def is_collection(file: File) -> bool:
    text = next(iter(file.mapping.values()), None)
    rows = text.split() if isinstance(text, str) else []
    is_mostly_symbols = 2 * len(_LETTER.findall("".join(rows))) < len("".join(rows))
    return is_mostly_symbols and all(map(_ROW.fullmatch, rows))


def read_collection(file: File) -> Draft:
    maps = file.mapping
    if file.part is None and len(maps) > 1:
        names = ", ".join(list(maps)[:_MOST_NAMES_SHOWN])
        more = ", ..." if len(maps) > _MOST_NAMES_SHOWN else ""
        raise InputError(
            f"it holds {len(maps):,} maps ({names}{more}): "
            f"pick one, as {file.path.name}#{next(iter(maps))}"
        )
    name = file.part or next(iter(maps))
    if not isinstance(maps.get(name), str):
        raise InputError(f"it has no map {shown(name)}: {suggestion(name, maps)}")
    try:
        return _draft(list(enumerate(maps[name].split(), start=1)))
    except InputError as error:
        raise InputError(f"in the map {shown(name)}: {error}") from None


def _draft(rows: Sequence[Line]) -> Draft:
    grid = parse_rows([(number, _FREE.sub(".", row)) for number, row in rows])
    cells = {
        letter[0]: (row, letter.start())
        for row, (_, text) in enumerate(rows)
        for letter in _LETTER.finditer(text)
    }
    for letter in cells:
        if letter.swapcase() not in cells:
            raise InputError(f"there is a {letter!r}, but no {letter.swapcase()!r}")
    names = sorted(filter(str.islower, cells))
    return Draft(grid, [DraftAgent(cells[x], cells[x.upper()], name=x) for x in names] or None)
