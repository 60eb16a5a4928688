"""Plain JSON that tells one policy, wrapper or argument from another, in any process."""

import functools
import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mapftw_env._problem.maps import BaseInstance
from mapftw_env._user_code import is_ours
from mapftw_env.policies import LearnedPolicy
from mapftw_env.policies._adapters import FunctionPolicy, ShieldedPolicy
from mapftw_env.policies._sb3 import Sb3Scores

_SCALARS = (str, bool, int, type(None))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def identity(thing: Any) -> Any:
    """It covers arguments, weights and a definition's own source, but not what that code reads."""
    match thing:
        case _ if isinstance(thing, _SCALARS):
            return thing
        case float():
            return int(thing) if thing.is_integer() else repr(float(thing))  # JSON lacks infinity
        case np.generic():
            return identity(thing.item())
        case np.ndarray():
            return f"array {thing.shape} {_digest(thing.tobytes())}"
        case BaseInstance():
            return _digest(json.dumps(thing.to_dict(), sort_keys=True).encode())
        case os.PathLike():
            return os.fspath(thing)
        case Mapping():
            return {str(key): identity(value) for key, value in thing.items()}
        case list() | tuple():
            return [identity(item) for item in thing]
        case functools.partial():
            return identity([thing.func, thing.args, thing.keywords])
        case _ if inspect.isclass(thing) or inspect.isfunction(thing):
            return _definition(thing)
        case _ if inspect.ismethod(thing):
            return identity([thing.__self__, thing.__func__])
    return {"class": _definition(type(thing)), **identity(_parts(thing))}


def _parts(thing: Any) -> dict[str, Any]:
    """What sets an object apart within its class. The rest of it may be an episode's state."""
    match thing:
        case LearnedPolicy():
            return {"weights": list(thing._weights), "shield": thing._shield is not None}
        case ShieldedPolicy():
            return {"policy": thing._policy}
        case FunctionPolicy():
            return {"function": thing._function}
        case Sb3Scores():
            return {"weights": thing.weights()}
    attributes = getattr(thing, "__dict__", {})
    arguments = inspect.signature(type(thing).__init__).parameters
    return {
        name: attributes[name]
        for name in arguments
        if isinstance(attributes.get(name), str | int | float | os.PathLike)
    }


def _definition(thing: Any) -> str:
    if is_ours(thing.__module__):  # by name alone, which holds in later releases
        return str(thing.__name__)
    return f"{thing.__name__} {_digest(_source(thing).encode(errors='replace'))}"


def _source(thing: Any) -> str:
    if thing.__name__ == "<lambda>":  # whose source would be the whole statement round it
        code = thing.__code__
        constants = [value for value in code.co_consts if isinstance(value, (*_SCALARS, float))]
        return repr((code.co_code, code.co_names, constants))
    try:
        return inspect.getsource(thing)
    except (OSError, TypeError):
        return ""
