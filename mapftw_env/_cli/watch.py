"""An episode played in the terminal."""

import time

from rich.console import Console
from rich.live import Live
from rich.text import Text

from mapftw_env._problem.lifelong_episode import AnyEpisode
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._moments import Moment, moments, seconds_per_frame
from mapftw_env.rendering._text import TextCell, as_text, text_cells, text_key

_COLOURS = {
    "free": palette.PAPER,
    "wall": palette.WALL,
    "goal": palette.PAPER,
    "arrived": palette.ARRIVED,
    "blocked": palette.BLOCKED,
    "empty": palette.FAINT,
}


def play_in_terminal(episode: AnyEpisode, console: Console) -> None:
    """Where the output is not a terminal, print only the last frame."""
    if not console.is_terminal or console.is_dumb_terminal:
        console.print(as_text(Moment.at(episode, episode.steps)), soft_wrap=True)
        return
    frames = moments(episode)
    pause = seconds_per_frame(len(frames))
    with Live(console=console, auto_refresh=False, vertical_overflow="crop") as live:
        for moment in frames:
            live.update(_frame(moment, console), refresh=True)
            time.sleep(pause)
    console.line()


def _frame(moment: Moment, console: Console) -> Text:
    rows = text_cells(moment)
    is_plain = moment.instance.grid is None or console.color_system is None or console.no_color
    if is_plain or _fits(rows, console):
        lines = [Text.assemble(*((cell.text, _style(cell)) for cell in row)) for row in rows]
        lines.append(Text(text_key(moment)))
    else:
        cropped = [row[: console.width] for row in rows[: 2 * console.height]]
        lines = _half_blocks(cropped, of_orders=moment.piles is not None)
    return Text("\n", no_wrap=True, overflow="crop").join([Text(moment.caption), *lines])


def _fits(rows: list[list[TextCell]], console: Console) -> bool:
    return len(rows) + 3 <= console.height and len(rows[0]) * len(rows[0][0].text) <= console.width


def _colour(cell: TextCell) -> str:
    return _COLOURS.get(cell.kind) or palette.satisfaction_colour(cell.satisfaction, palette.SPENT)


def _style(cell: TextCell) -> str:
    if cell.kind == "words":
        return ""
    ink = {"free": palette.WALL, "wall": palette.WALL, "goal": palette.ROUTE}
    return f"{ink.get(cell.kind, palette.INK)} on {_colour(cell)}"


def _half_blocks(rows: list[list[TextCell]], *, of_orders: bool) -> list[Text]:
    """Two rows to a line and no numbers, for a map that is larger than the terminal."""
    orders = {"order": palette.ROUTE, "empty": palette.ARRIVED}
    marks = {"goal": palette.INK, **(orders if of_orders else {"arrived": palette.ARRIVED})}
    colours = [[marks.get(cell.kind) or _colour(cell) for cell in row] for row in rows]
    colours.append(["default"] * len(rows[0]))
    lines = [
        Text.assemble(*(("▀", f"{top} on {low}") for top, low in zip(*pair, strict=True)))
        for pair in zip(colours[0::2], colours[1::2], strict=False)
    ]
    key = {"full CS": palette.FULL, "falling": palette.FALLING, "blocked": palette.BLOCKED, **marks}
    swatches = (Text.assemble(("  ", f"on {colour}"), f" {name}") for name, colour in key.items())
    return [*lines, Text("  ").join(swatches)]
