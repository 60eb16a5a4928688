"""Figures as files, which look the same whatever the user's Matplotlib settings are."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from mapftw_env._errors import InputError, shown
from mapftw_env.rendering._figures.axes import Size, new_figure
from mapftw_env.rendering._figures.lettering import letters_without_font
from mapftw_env.rendering._formats import check_size

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # many publishers refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "mapftw",
    "agg.path.chunksize": 10_000,
}
_WITHOUT_DATES: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    ".png": {},
}
_DPI, _MOST_PIXELS = 300, 200_000_000


def figure_file(
    draw: Callable[[Figure], object], suffix: str, size: Size, dpi: float | None = None
) -> bytes:
    """The same figure gives the same bytes."""
    check_size(size, dpi)
    (width, height), dpi = size, dpi or _DPI
    if suffix == ".png" and width * height * dpi**2 > _MOST_PIXELS:
        raise InputError(f"this size and dpi give more than the limit of {_MOST_PIXELS:,} pixels")
    file = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter
        figure = new_figure((width, height))
        draw(figure)
        figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=_WITHOUT_DATES[suffix])
    # An SVG's viewer brings its own fonts.
    if suffix != ".svg" and (missing := letters_without_font(figure.findobj(Text))):
        advice = "install one and clear Matplotlib's font cache, or write an SVG"
        warnings.warn(f"no font has the letters {shown(missing)}: {advice}", stacklevel=3)
    return file.getvalue()


def inline_svg(draw: Callable[[Axes], object], size: Size) -> str:
    """An `<svg>` element that can share a page with others."""
    svg = figure_file(lambda figure: draw(figure.add_subplot()), ".svg", size).decode()
    svg = re.sub(r'<style.*?</style>|(?<=<g) id="\w+\.?\w*"', "", svg[svg.index("<svg") :])
    # What keeps its id is named after a digest of its content, so twins do no harm.
    return svg.replace("<svg", '<svg stroke-linejoin="round"', 1)
