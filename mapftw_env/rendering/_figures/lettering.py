"""Users' names in figures: as they are written, and in a font that has their letters."""

import functools
from collections.abc import Iterable

import matplotlib
from matplotlib import font_manager
from matplotlib.text import Text


def keep_as_written(texts: Iterable[Text]) -> None:
    """Otherwise `$` starts a formula, and TeX reads the rest."""
    for text in texts:
        foreign = {letter for letter in text.get_text() if not letter.isascii()}
        found = {_family_with(letter) for letter in foreign} - {None}
        families = [*matplotlib.rcParams["font.family"], *sorted(map(str, found))]
        text.set(parse_math=False, usetex=False, fontfamily=families)


@functools.cache
def _family_with(letter: str) -> str | None:
    return next((family for family, codes in _installed().items() if ord(letter) in codes), None)


@functools.cache
def _installed() -> dict[str, frozenset[int]]:
    """The letters of each upright font, starting with Matplotlib's own."""
    files = {
        entry.name: entry.fname
        for entry in font_manager.fontManager.ttflist
        if (entry.style, entry.weight) == ("normal", 400) and not entry.name.startswith("Last")
    }
    letters = {}
    for family in sorted(files, key=lambda name: (name != "DejaVu Sans", name)):
        try:
            letters[family] = frozenset(font_manager.get_font(files[family]).get_charmap())
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
    return letters
