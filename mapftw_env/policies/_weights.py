"""The weights file: a multilayer perceptron in the safetensors format, which holds no code."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float32s
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, described, require_integer
from mapftw_env._problem.documents import check_version
from mapftw_env.policies._encoding import ACTIONS, MIN_VIEW_RADIUS, input_size

FORMAT_VERSION = 1

# One JSON entry, since safetensors writes several in an order that changes from run to run.
_HEADER = "mapftw_env.policy"
_MAX_VIEW_RADIUS = 127
_FLOAT_TYPES = ("F16", "F32", "F64")


class Weights(NamedTuple):
    layers: list[tuple[Float32s, Float32s]]  # each an (outputs, inputs) weight and a bias
    view_radius: int


def save_weights(
    path: StrPath,
    layers: Sequence[tuple[ArrayLike, ArrayLike]],
    view_radius: int = 5,
    notes: Mapping[str, Any] | None = None,
) -> None:
    """Write a network for `LearnedPolicy`.

    Args:
        layers: `(weight, bias)` pairs as `torch.nn.Linear` has them, with a ReLU between layers.
            The first takes `network_inputs`, and the last gives five logits.
        notes: anything that JSON can hold, such as how the network was trained.
    """
    weights = _checked(layers, view_radius)
    header = {"version": FORMAT_VERSION, "view_radius": weights.view_radius, "notes": notes or {}}
    tensors: dict[str, Float32s] = {}
    for index, layer in enumerate(weights.layers):
        tensors.update(zip(_names(index), layer, strict=True))
    write_atomically(path, safetensors.numpy.save(tensors, {_HEADER: json.dumps(header)}))


def load_weights(path: StrPath) -> Weights:
    if not Path(path).is_file():
        raise InputError(f"{os.fspath(path)}: no such file")
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            view_radius = _view_radius(file.metadata() or {})
            return _checked(_layers(file), view_radius)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except (safetensors.SafetensorError, OSError) as error:
        cause = described(error)
        raise InputError(f"{os.fspath(path)}: not a readable safetensors file ({cause})") from None


def _names(layer: int) -> tuple[str, str]:
    return f"layers.{layer}.weight", f"layers.{layer}.bias"


def _view_radius(metadata: Mapping[str, str]) -> object:
    try:
        header = json.loads(metadata[_HEADER])
        version = header["version"]
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError("these are not a policy's weights as save_weights writes them") from None
    check_version(version, FORMAT_VERSION)
    return header.get("view_radius")


def _layers(file: Any) -> list[tuple[ArrayLike, ArrayLike]]:
    stored = set(file.keys())
    pairs = [_names(index) for index in range(len(stored) // 2)]
    if stored != {name for pair in pairs for name in pair}:
        raise InputError("the tensors must be layers.0.weight, layers.0.bias and so on")
    for name in sorted(stored):
        if (kind := file.get_slice(name).get_dtype()) not in _FLOAT_TYPES:
            raise InputError(f"{name} has the type {kind}: expected {', '.join(_FLOAT_TYPES)}")
    return [(file.get_tensor(weight), file.get_tensor(bias)) for weight, bias in pairs]


def _checked(layers: Sequence[tuple[ArrayLike, ArrayLike]], view_radius: object) -> Weights:
    radius = require_integer(view_radius, "view_radius", MIN_VIEW_RADIUS, _MAX_VIEW_RADIUS)
    checked, width = [], input_size(radius)
    for index, layer in enumerate(layers):
        with np.errstate(over="ignore"):
            weight, bias = (np.asarray(array, np.float32, order="C") for array in layer)
        if bias.ndim != 1 or weight.shape != (len(bias), width):
            raise InputError(
                f"layer {index} must have an (outputs, {width}) weight and an (outputs,) bias "
                f"for view_radius {radius}, not {weight.shape} and {bias.shape}"
            )
        if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
            raise InputError(f"layer {index} holds a number that is not finite")
        checked.append((weight, bias))
        width = len(bias)
    if width != ACTIONS:
        raise InputError(f"there must be a last layer with {ACTIONS} outputs")
    return Weights(checked, radius)
