"""Users' names in figures: as they are written, and in a font that has their letters."""

import functools
from collections.abc import Iterable

import matplotlib
from matplotlib import font_manager
from matplotlib.text import Text


def keep_as_written(texts: Iterable[Text]) -> None:
    """Otherwise `$` starts a formula, and TeX reads the rest."""
    for text in texts:
        found = {_family_with(letter) or "" for letter in _beyond_ascii([text])} - {""}
        families = [*matplotlib.rcParams["font.family"], *sorted(found)]
        text.set(parse_math=False, usetex=False, fontfamily=families)


def letters_without_font(texts: Iterable[Text]) -> str:
    return "".join(letter for letter in _beyond_ascii(texts) if _family_with(letter) is None)


def _beyond_ascii(texts: Iterable[Text]) -> list[str]:
    return sorted({letter for text in texts for letter in text.get_text() if letter > "\x7f"})


@functools.cache
def _family_with(letter: str) -> str | None:
    """Matplotlib's own font if that will do, and otherwise any installed one."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and not font.name.startswith("Last Resort")
    ]
    fonts.sort(key=lambda font: (font.name != "DejaVu Sans", font.name))
    return next((font.name for font in fonts if ord(letter) in _codes_in(font.fname)), None)


@functools.cache
def _codes_in(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return frozenset()
