"""Maps with a pixel for each cell: bare images, and the occupancy maps of ROS."""

import io
import warnings

import numpy as np

from mapftw_env._arrays import Bools, Float64s
from mapftw_env._errors import InputError, described, require_choice, shown
from mapftw_env._problem.limits import MAX_CELLS, check_limits
from mapftw_env.formats._draft import Draft
from mapftw_env.formats._fields import flag, mapping, number
from mapftw_env.formats._file import File
from mapftw_env.formats._text import naming, read_bytes

_DECODERS = ("PNG", "PPM", "BMP", "JPEG", "GIF", "TIFF")
_WHITE = 255
_ROS_UNKNOWN = 205


def is_image(file: File) -> bool:
    return file.syntax == "image"


def read_image(file: File) -> Draft:
    """Dark is blocked, as the image looks on white."""
    grey, is_clear = _pixels(file.data)
    if np.isin(grey, (0, _ROS_UNKNOWN, _WHITE - 1)).all() and (grey == _ROS_UNKNOWN).any():
        file.warn("grey is read as free; if it is ROS's unknown space, give the map's .yaml")
    return Draft((grey < _WHITE / 2) & ~is_clear)


def is_occupancy_map(file: File) -> bool:
    return "image" in file.mapping and bool({"resolution", "free_thresh"} & file.mapping.keys())


def read_occupancy_map(file: File) -> Draft:
    """Only what ROS calls free is free. Unknown space is blocked."""
    data = mapping(file.mapping, "the occupancy map", "free_thresh")
    threshold = number(data["free_thresh"], "free_thresh")
    mode = require_choice(data.get("mode", "trinary"), "mode", ("trinary", "scale", "raw"))
    is_negated = flag(data.get("negate", False), "negate")
    image = file.find(data["image"]) if isinstance(data["image"], str) else None
    if image is None:
        raise InputError(f"its image {shown(data['image'])} is not beside it")
    with naming(image):
        grey, is_clear = _pixels(read_bytes(image))
    darkness = grey if is_negated else _WHITE - grey
    occupancy = grey / 100 if mode == "raw" else darkness / _WHITE  # a raw pixel is a percentage
    return Draft((occupancy >= threshold) | is_clear)


def _pixels(data: bytes) -> tuple[Float64s, Bools]:
    """Each pixel's mean of red, green and blue from 0 to 255, and whether it is transparent."""
    from PIL import Image, UnidentifiedImageError  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # of a size that we refuse anyway
            image = Image.open(io.BytesIO(data), formats=_DECODERS)
        check_limits(cells=image.width * image.height)
        if image.mode.startswith("I"):  # 16 bits, which `convert` would clip
            grey = np.asarray(image) * (_WHITE / 0xFFFF)
            return grey, np.zeros(grey.shape, dtype=np.bool_)
        channels = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"the image has more pixels than the limit of {MAX_CELLS:,}") from None
    except UnidentifiedImageError:
        raise InputError("the image is damaged, or not PNG, PGM, BMP, JPEG, GIF or TIFF") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise InputError(f"the image is damaged: {described(error)}") from None
    return channels[..., :3].mean(axis=2), channels[..., 3] < _WHITE / 2
