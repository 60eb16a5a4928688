"""Scenes as pixels, through Pillow."""

import functools
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._shapes import (
    Cells,
    Dial,
    Dots,
    Group,
    Label,
    Line,
    Outlines,
    Point,
    Polygon,
    Scene,
    Shape,
    Transients,
    rim_width,
)

# Pillow does not smooth edges, so pictures up to this many pixels are drawn twice as large.
_MOST_PIXELS_TO_SMOOTH = 2_500_000
_ANCHORS = {"start": "lm", "middle": "mm", "end": "rm"}


def to_image(scene: Scene) -> Image.Image:
    return _painted_over(_backdrop(scene), scene)


def _backdrop(scene: Scene) -> Image.Image:
    scale = 2 if scene.width * scene.height <= _MOST_PIXELS_TO_SMOOTH else 1
    image = Image.new("RGB", (scene.width * scale, scene.height * scale), palette.PAPER)
    _Painter(image, scale).paint([scene.backdrop], (0, 0))
    return image


def _painted_over(image: Image.Image, scene: Scene) -> Image.Image:
    scale = image.width // scene.width
    _Painter(image, scale).paint(scene.shapes, (0, 0))
    return image.reduce(scale)


def to_gif(scenes: Iterator[Scene], seconds: Sequence[float]) -> bytes:
    """All frames share one palette, so each stores only the pixels that changed."""
    first, colours = next(scenes), _gif_palette()
    backdrop = _backdrop(first)
    images = (_painted_over(backdrop.copy(), x) for x in itertools.chain([first], scenes))
    frames = (image.quantize(palette=colours, dither=Image.Dither.NONE) for image in images)
    file = io.BytesIO()
    milliseconds = [10 * round(100 * each) for each in seconds]
    next(frames).save(
        file, "GIF", save_all=True, append_images=frames, duration=milliseconds, loop=0
    )
    return file.getvalue()


def _gif_palette() -> Image.Image:
    """Our colours, and the blends of them that appear along edges."""
    pure = [np.array(ImageColor.getrgb(colour)) for colour in palette.ALL]
    pairs = itertools.combinations(pure, 2)
    blends = [one + (other - one) * quarters // 4 for one, other in pairs for quarters in (1, 2, 3)]
    # Pillow matches colours coarsely, and would take a near-white blend for the paper.
    distinct = [x for x in blends if min(np.abs(x - colour).max() for colour in pure) > 12]
    image = Image.new("P", (1, 1))
    image.putpalette(np.array([*pure, *distinct], dtype=np.uint8).tobytes())
    return image


@functools.lru_cache(maxsize=4096)
def _lettering(text: str, size: int, anchor: str) -> tuple[Image.Image, int, int]:
    """A text's mask and its offset. Agents' numbers are the same in every frame."""
    font = _font(size, text.isascii())
    left, top, right, bottom = map(int, font.getbbox(text, anchor=anchor))
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, font, anchor)
    return mask, left, top


@functools.cache
def _font(size: int, is_ascii: bool) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own font has no accents. Matplotlib's has, but is slow to import."""
    if is_ascii:
        return ImageFont.load_default(size)
    import matplotlib

    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", size)


class _Painter:
    def __init__(self, image: Image.Image, scale: int) -> None:
        self._image, self._scale = image, scale
        self._pen = ImageDraw.Draw(image, "RGBA")

    def paint(self, shapes: Iterable[Shape], origin: Point) -> None:
        for shape in shapes:
            match shape:
                case Group(at, members, visible) if visible:
                    self.paint(members, (origin[0] + at[0], origin[1] + at[1]))
                case Transients(groups):
                    self.paint(groups, origin)
                case Line():
                    self._line(shape, origin)
                case Polygon():
                    self._polygon(shape, origin)
                case Dial():
                    self._dial(shape, origin)
                case Label():
                    self._label(shape, origin)
                case Cells():
                    self._cells(shape, origin)
                case Outlines():
                    self._outlines(shape, origin)
                case Dots():
                    self._dots(shape, origin)

    def _pixels(self, points: Iterable[Point], origin: Point) -> list[tuple[int, int]]:
        scale = self._scale
        return [(round((x + origin[0]) * scale), round((y + origin[1]) * scale)) for x, y in points]

    def _thickness(self, width: float) -> int:
        return max(1, round(width * self._scale))

    def _line(self, line: Line, origin: Point) -> None:
        points = self._pixels(line.points, origin)
        if len(set(points)) > 1:
            colour = (*ImageColor.getrgb(line.colour), round(255 * line.opacity))
            self._pen.line(points, colour, self._thickness(line.width))

    def _polygon(self, polygon: Polygon, origin: Point) -> None:
        self._pen.polygon(self._pixels(polygon.points, origin), polygon.fill)
        if polygon.outline:  # Pillow's own wide outlines allocate a whole image each
            closed = [*polygon.points, polygon.points[0]]
            self._line(Line(closed, polygon.outline, polygon.width), origin)

    def _dial(self, dial: Dial, origin: Point) -> None:
        rim = rim_width(dial)
        reach = dial.radius + rim / 2
        (left, top), (right, bottom) = self._pixels([(-reach, -reach), (reach, reach)], origin)
        box = left, top, max(left, right - 1), max(top, bottom - 1)
        self._pen.ellipse(box, dial.colour if dial.share >= 1 else palette.PAPER)
        if 0 < dial.share < 1:
            self._pen.pieslice(box, -90, 360 * dial.share - 90, dial.colour)
        self._pen.ellipse(box, None, palette.INK, self._thickness(rim))

    def _label(self, label: Label, origin: Point) -> None:
        size = round(label.size * self._scale)
        mask, left, top = _lettering(label.text, size, _ANCHORS[label.anchor])
        [(x, y)] = self._pixels([label.at], origin)
        self._image.paste(label.colour, (x + left, y + top), mask)

    def _outlines(self, outlines: Outlines, origin: Point) -> None:
        points, colour, width = outlines
        pixels = ((points + origin) * self._scale).round()
        for outline in pixels.reshape(-1, 2 * points.shape[1]).tolist():
            if width is None:
                self._pen.polygon(outline, colour)
            else:
                self._pen.line(outline, colour, self._thickness(width))

    def _dots(self, dots: Dots, origin: Point) -> None:
        centres, reach = (dots.centres + origin) * self._scale, dots.radius * self._scale
        for box in np.hstack([centres - reach, centres + reach]).round().tolist():
            self._pen.ellipse(box, dots.colour)

    def _cells(self, cells: Cells, origin: Point) -> None:
        height, width = (side * cells.size * self._scale for side in cells.mask.shape)
        mask = Image.fromarray(cells.mask).resize((width, height), Image.Resampling.NEAREST)
        self._image.paste(cells.colour, self._pixels([(0, 0)], origin)[0], mask)
