"""Tables as spreadsheets save them: any usual separator, a title, columns in any order."""

import csv
import difflib
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mapftw_env._errors import InputError, shown
from mapftw_env.formats._numbers import decimal_mark_of
from mapftw_env.formats._text import MAX_FILE_BYTES

_SEPARATORS = ",;\t| "
_MOST_TITLE_LINES = 100
_LONGEST_HEADER = 50_000
_TEXT = ("name", "vertex", "start", "goal", "pickup", "delivery")  # columns that hold no numbers
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column name
    label: str  # the first filled cell, of whatever column


class Table(NamedTuple):
    rows: list[Row]
    decimal_mark: str


class _Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    positions: dict[str, list[int]]  # where each known column is


def columns_in(head: Sequence[str], columns: Sequence[str]) -> set[str]:
    """Those of `columns` that the likeliest header among a file's first lines has."""
    # Splitting every line in every way would take longer than reading most files.
    stems = re.compile("|".join(sorted({column[:3] for column in columns})))
    likely = (line for line in head if stems.search(line.lower()))
    return set(_find_header("\n".join(likely), columns, ()).positions)


def read_table(
    content: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    most_rows: int = 2**31,
    *,
    trim: bool = True,
) -> Table:
    """The rows below the header. Columns of other names are left out."""
    header = _find_header(content, required, optional)
    _check_header(header, required, optional)
    usual_limit = csv.field_size_limit(MAX_FILE_BYTES)  # one cell can hold a whole plan
    try:
        rows = list(itertools.islice(_rows(content, header, trim), most_rows + 1))
    finally:
        csv.field_size_limit(usual_limit)
    if len(rows) > most_rows:
        raise InputError(f"there are more rows than the limit of {most_rows:,}")
    numbers = (text for row in rows for column, text in row.cells.items() if column not in _TEXT)
    return Table(rows, decimal_mark_of(numbers, "," if header.separator == ";" else "."))


def as_text_cell(text: str) -> str:
    """A user's text in a form that spreadsheets do not run as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _key(title: str) -> str:
    """The same for `Start Row`, `start_row` and `startRow`."""
    return re.sub(r"[\W_]+", "", title.lower()).replace("column", "col")


def _reader(lines: Iterator[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_header(content: str, required: Sequence[str], optional: Sequence[str]) -> _Header:
    """The line, and the separator, that give the most known columns."""
    known = {_key(column): column for column in (*required, *optional)}
    best = _Header(0, ",", [], {})
    top = content.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]
    for number, line in enumerate(top, start=1):
        for separator in _SEPARATORS:
            titles: list[str] = next(_reader(iter([line[:_LONGEST_HEADER]]), separator), [])
            positions: dict[str, list[int]] = {}
            for position, title in enumerate(titles):
                if _key(title) in known:
                    positions.setdefault(known[_key(title)], []).append(position)
            if len(positions) > len(best.positions):
                best = _Header(number, separator, titles, positions)
        if set(required) <= set(best.positions):
            break
    return best


def _check_header(header: _Header, required: Sequence[str], optional: Sequence[str]) -> None:
    if not header.positions:
        raise InputError(f"there is no header line with the columns {', '.join(required)}")
    used = {position for positions in header.positions.values() for position in positions}
    others = {_key(title): title for at, title in enumerate(header.titles) if at not in used}
    for column in (*required, *optional):
        found = header.positions.get(column, [])
        if len(found) > 1:
            raise InputError(f"line {header.line}: the header has the column {column!r} twice")
        close = [] if found else difflib.get_close_matches(_key(column), others, n=1, cutoff=0.75)
        if close or (not found and column in required):
            hint = f"is {shown(others[close[0]])} misspelt?" if close else None
            raise InputError(
                f"line {header.line}: the header lacks the column {column!r}: "
                f"{hint or 'expected ' + ', '.join(required)}"
            )


def _rows(content: str, header: _Header, trim: bool) -> Iterator[Row]:
    lines = itertools.islice(io.StringIO(content), header.line, None)
    reader = _reader(lines, header.separator)
    titles = [title.strip() for title in header.titles]
    line = header.line + 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells) and cells != titles and not _is_comment(cells):
                by_column = _by_column(cells if trim else record, header, line)
                yield Row(line, by_column, next(filter(None, cells)))
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}: is a quotation mark left open?") from None


def _is_comment(cells: list[str]) -> bool:
    has_numbers = any(cell[:1].isdigit() for cell in cells[1:])
    return cells[0].startswith("#") and not has_numbers


def _by_column(cells: list[str], header: _Header, line: int) -> dict[str, str]:
    width = len(header.titles)
    if any(cells[width:]):
        raise InputError(
            f"line {line} has {len(cells)} cells, but the header has {width}: "
            f"put quotes round any cell that holds {header.separator!r}, such as a decimal comma"
        )
    if any("\n" in cell and cell.count(header.separator) >= max(1, width - 1) for cell in cells):
        raise InputError(f"line {line}: a quotation mark is left open, and takes in the next lines")
    padded = cells + [""] * (width - len(cells))
    return {column: padded[positions[0]] for column, positions in header.positions.items()}
