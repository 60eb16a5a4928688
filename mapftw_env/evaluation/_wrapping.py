"""Wrappers from names and functions, round the environment that a policy sees."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium

import mapftw_env.wrappers
from mapftw_env._errors import InputError, shown, suggestion
from mapftw_env._user_code import imported, is_reference, located

Env = gymnasium.Env[Any, Any]
Wrap = Callable[[Any], Any]
WrapperSpec = str | Wrap


def load_wrapper(spec: WrapperSpec) -> Wrap:
    found: object = spec
    if isinstance(spec, str):
        own = mapftw_env.wrappers.__all__
        if spec not in own and not is_reference(spec):
            raise InputError(
                f"unknown wrapper {shown(spec)}: {suggestion(spec, own)} (or give module:name)"
            )
        found = getattr(mapftw_env.wrappers, spec) if spec in own else imported(spec, "wrapper")
    if not callable(found):
        raise InputError(f"wrapper {shown(spec)} is not a function or class that takes an env")
    return found


def wrapped(env: Env, wrappers: Iterable[Wrap]) -> Env:
    """The first wrapper goes on first."""
    core = env.unwrapped
    for wrap in wrappers:
        try:
            env = wrap(env)
        except Exception as error:
            raise InputError(f"wrapper {name_of(wrap)} failed: {located(error)}") from error
        if not isinstance(env, gymnasium.Env) or env.unwrapped is not core:
            raise InputError(
                f"wrapper {name_of(wrap)} must return a Gymnasium wrapper of the environment "
                f"that it is given, not {type(env).__name__}"
            )
    return env


def name_of(thing: Any) -> str:
    thing = getattr(thing, "func", thing)  # of a `functools.partial`
    return str(getattr(thing, "__name__", type(thing).__name__))
