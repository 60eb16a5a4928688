"""Figures as files, which look the same whatever the user's Matplotlib settings are."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from mapftw_env._errors import InputError, require_number
from mapftw_env._problem.validation import parse_pair
from mapftw_env.rendering._figures.axes import Size, new_figure

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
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
    sides = parse_pair(size, "size", "a width and a height in inches")
    width, height = (require_number(side, "size, in inches,", 1, 200) for side in sides)
    dpi = _DPI if dpi is None else require_number(dpi, "dpi", 30, 2400)
    if suffix == ".png" and width * height * dpi**2 > _MOST_PIXELS:
        raise InputError(f"this size and dpi give more than the limit of {_MOST_PIXELS:,} pixels")
    file = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        if suffix == ".svg":  # Its viewer brings the fonts.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = new_figure((width, height))
        draw(figure)
        figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=_WITHOUT_DATES[suffix])
    return file.getvalue()
