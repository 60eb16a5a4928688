"""Which files and sizes pictures come in."""

from collections.abc import Sequence
from pathlib import Path

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_choice, require_number
from mapftw_env._problem.validation import parse_pair

FIGURE_FORMATS = (".svg", ".png", ".pdf")

_ANIMATION_FORMATS = (".gif", ".svg")
_VIEWS = {"animation": _ANIMATION_FORMATS, "paths": FIGURE_FORMATS, "traffic": FIGURE_FORMATS}


def format_of(path: StrPath, formats: Sequence[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"{path}: this picture's name must end in {' or '.join(formats)}")
    return suffix


def is_animated(path: StrPath, view: str | None) -> bool:
    """Refuses a file that cannot hold the view."""
    if view is None:
        return format_of(path, (".gif", *FIGURE_FORMATS)) in _ANIMATION_FORMATS
    format_of(path, _VIEWS[require_choice(view, "view", _VIEWS)])
    return view == "animation"


def check_size(size: object, dpi: object) -> None:
    """Either may be `None`, for the default."""
    if size is not None:
        for side in parse_pair(size, "size", "a width and a height in inches"):
            require_number(side, "a figure's side in inches", 1, 200)
    if dpi is not None:
        require_number(dpi, "dpi", 30, 2400)
