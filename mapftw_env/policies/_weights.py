"""The weights file: a network in the safetensors format, which holds no code."""

import json
import os
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float32s
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, described, require_integer, require_number
from mapftw_env._problem.documents import check_version
from mapftw_env._simulation.batch import MAX_VIEW_RADIUS
from mapftw_env.policies._encoding import ACTIONS, MIN_VIEW_RADIUS, input_size
from mapftw_env.policies._messages import HEARING_RADIUS, MESSAGE_CELLS

FORMAT_VERSION = 2  # which adds the rounds of messages, the announcements and the revisit penalty

# One JSON entry, since safetensors writes several in an order that changes from run to run.
_HEADER = "mapftw_env.policy"
_MAX_PENALTY = 1000
_FLOAT_TYPES = ("F16", "F32", "F64")

Layer = tuple[Float32s, Float32s]  # an (outputs, inputs) weight and a bias
_Layers = Sequence[tuple[ArrayLike, ArrayLike]]


class Round(NamedTuple):
    send: Layer
    hidden: Layer
    update: Layer


class Weights(NamedTuple):
    layers: list[Layer]
    rounds: list[Round]  # before the last of the layers
    view_radius: int
    revisit_penalty: float
    announcements: bool


def save_weights(
    path: StrPath,
    layers: Sequence[tuple[ArrayLike, ArrayLike]],
    view_radius: int = 5,
    notes: Mapping[str, Any] | None = None,
    *,
    rounds: Sequence[Sequence[tuple[ArrayLike, ArrayLike]]] = (),
    revisit_penalty: float = 0.0,
    announcements: bool = False,
) -> None:
    """Write a network for `LearnedPolicy`.

    Args:
        path: the `.safetensors` file.
        layers: `(weight, bias)` pairs as `torch.nn.Linear` has them, with a ReLU between layers.
            The first takes `network_inputs`, and the last gives five logits.
        view_radius: that of the environments in which it is to run.
        notes: anything that JSON can hold, such as how the network was trained.
        rounds: rounds of messages, which come before the last layer. Each is three such pairs,
            `(send, hidden, update)`, and adds `update(relu(hidden([x, received])))` to an agent's
            vector `x`. `received` is what `message_routes` brings it of the others' `send(x)`.
        revisit_penalty: what an agent that can no longer score takes off an action's logit for
            each step, beyond the first, that it has since spent on that action's cell or
            been blocked from it.
        announcements: whether the network is given observations that `Announcements` has redrawn.
    """
    weights = _checked(layers, rounds, view_radius, revisit_penalty, announcements)
    # Version 1 where that will do, since earlier releases can read it.
    header = {"version": 1, "view_radius": weights.view_radius, "notes": notes or {}}
    settings = {"revisit_penalty": weights.revisit_penalty, "announcements": weights.announcements}
    if weights.rounds or any(settings.values()):
        header |= {"version": FORMAT_VERSION, **settings}
    names = _tensor_names(len(weights.layers), len(weights.rounds))
    arrays = chain(*weights.layers, *chain(*weights.rounds))
    tensors = dict(zip(names, arrays, strict=True))
    write_atomically(path, safetensors.numpy.save(tensors, {_HEADER: json.dumps(header)}))


def load_weights(path: StrPath) -> Weights:
    if not Path(path).is_file():
        raise InputError(f"{os.fspath(path)}: no such file")
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            header = _header(file.metadata() or {})
            settings = header.get("revisit_penalty", 0), header.get("announcements", False)
            return _checked(*_stored_layers(file), header.get("view_radius"), *settings)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except (safetensors.SafetensorError, OSError) as error:
        cause = described(error)
        raise InputError(f"{os.fspath(path)}: not a readable safetensors file ({cause})") from None


def _tensor_names(layers: int, rounds: int) -> list[str]:
    owners = [f"layers.{index}" for index in range(layers)]
    owners += [f"rounds.{index}.{part}" for index in range(rounds) for part in Round._fields]
    return [f"{owner}.{kind}" for owner in owners for kind in ("weight", "bias")]


def _header(metadata: Mapping[str, str]) -> dict[str, object]:
    try:
        header: dict[str, object] = json.loads(metadata[_HEADER])
        version = header["version"]
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError("these are not a policy's weights as save_weights writes them") from None
    check_version(version, FORMAT_VERSION)
    return header


def _stored_layers(file: Any) -> tuple[_Layers, list[_Layers]]:
    stored = set(file.keys())
    layers = sum(name.startswith("layers.") for name in stored) // 2
    rounds = sum(name.endswith(".send.weight") for name in stored)
    names = _tensor_names(layers, rounds)
    if stored != set(names):
        raise InputError(
            "the tensors must be layers.0.weight, layers.0.bias and so on, and for any messages "
            "the weight and bias of rounds.0.send, rounds.0.hidden, rounds.0.update and so on"
        )
    for name in names:
        if (kind := file.get_slice(name).get_dtype()) not in _FLOAT_TYPES:
            raise InputError(f"{name} has the type {kind}: expected {', '.join(_FLOAT_TYPES)}")
    tensors = list(map(file.get_tensor, names))
    pairs = list(zip(tensors[::2], tensors[1::2], strict=True))
    size = len(Round._fields)
    return pairs[:layers], [pairs[i : i + size] for i in range(layers, len(pairs), size)]


def _checked(
    layers: _Layers,
    rounds: Sequence[_Layers],
    view_radius: object,
    revisit_penalty: object,
    announcements: object,
) -> Weights:
    if not isinstance(announcements, bool):
        raise InputError(f"announcements must be true or false, not {announcements!r}")
    penalty = require_number(revisit_penalty, "revisit_penalty", 0, _MAX_PENALTY)
    least = HEARING_RADIUS if len(rounds) else MIN_VIEW_RADIUS
    radius = require_integer(view_radius, "view_radius", least, MAX_VIEW_RADIUS)
    checked, width = [], input_size(radius)
    for index, layer in enumerate(layers):
        reason = f" for view_radius {radius}"
        checked.append(_checked_layer(layer, f"layer {index}", width, reason))
        width = len(checked[-1][1])
    if width != ACTIONS:
        raise InputError(f"there must be a last layer with {ACTIONS} outputs")
    width = checked[-1][0].shape[1]
    exchanges = [_checked_round(each, f"round {index}", width) for index, each in enumerate(rounds)]
    return Weights(checked, exchanges, radius, penalty, announcements)


def _checked_round(layers: _Layers, name: str, width: int) -> Round:
    if len(layers) != len(Round._fields):
        raise InputError(f"{name} must have three layers: {', '.join(Round._fields)}")
    send = _checked_layer(layers[0], f"{name}'s send", width)
    if (sent := len(send[1])) == 0 or sent % MESSAGE_CELLS:
        raise InputError(f"{name}'s send must have a multiple of {MESSAGE_CELLS} outputs")
    hidden = _checked_layer(layers[1], f"{name}'s hidden", width + sent)
    update = _checked_layer(layers[2], f"{name}'s update", len(hidden[1]))
    if len(update[1]) != width:
        raise InputError(f"{name}'s update must have {width} outputs")
    return Round(send, hidden, update)


def _checked_layer(
    layer: tuple[ArrayLike, ArrayLike], name: str, inputs: int, reason: str = ""
) -> Layer:
    with np.errstate(over="ignore"):
        weight, bias = (np.asarray(array, np.float32, order="C") for array in layer)
    if bias.ndim != 1 or weight.shape != (len(bias), inputs):
        raise InputError(
            f"{name} must have an (outputs, {inputs}) weight and an (outputs,) bias{reason}, "
            f"not {weight.shape} and {bias.shape}"
        )
    if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
        raise InputError(f"{name} holds a number that is not finite")
    return weight, bias
