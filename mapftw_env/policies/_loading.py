"""Policies from names, files, functions and models."""

import importlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mapftw_env._errors import InputError, described, shown, suggestion
from mapftw_env.policies._adapters import FunctionPolicy, ShieldedPolicy
from mapftw_env.policies._base import Policy
from mapftw_env.policies._expert import Expert
from mapftw_env.policies._learned import LearnedPolicy
from mapftw_env.policies._pibt import PibtPolicy
from mapftw_env.policies._sb3 import is_sb3_model, load_sb3_model, sb3_scores
from mapftw_env.policies._simple import GreedyPolicy, RandomPolicy

PolicySpec = str | os.PathLike[str] | Policy | Callable[..., Any]

_BUILT_IN = ("random", "greedy", "pibt", "learned", "expert")


def load_policy(
    spec: PolicySpec,
    *,
    shield: bool | None = None,
    solver: str = "auto",
    time_limit: float = 60.0,
    late: str = "deliver",
) -> Policy:
    """The policy that `spec` names or is.

    `spec` is one of:

    - `"random"`, `"greedy"`, `"pibt"`, `"learned"` or `"expert"`, which takes `solve`'s arguments;
    - the path of `.safetensors` weights, or of a Stable-Baselines3 `.zip` (a pickle: it runs code);
    - a function from an observation to `(agents,)` actions or `(agents, 5)` scores, a `Policy`,
      a `Policy` subclass, or a Stable-Baselines3 model;
    - `"module:name"` or `"path/file.py:name"` for any of the latter. The working directory is
      importable.

    `shield` puts the `Shield` round the policy, or takes it off learned weights. So do the suffixes
    `+shield` and `+noshield` on a text.
    """
    if not isinstance(spec, str | os.PathLike):
        policy = _as_policy(spec, shown(spec))
        return ShieldedPolicy(policy) if shield else policy
    name, shield = _without_suffix(os.fspath(spec), shield)
    if name == "learned" or name.lower().endswith(".safetensors"):
        weights = None if name == "learned" else _existing_file(name)
        return LearnedPolicy(weights) if shield is None else LearnedPolicy(weights, shield=shield)
    policy = Expert(solver, time_limit, late) if name == "expert" else _named(name)
    return ShieldedPolicy(policy) if shield else policy


def _without_suffix(text: str, default: bool | None) -> tuple[str, bool | None]:
    for suffix, shield in (("+shield", True), ("+noshield", False)):
        if text.endswith(suffix):
            return text.removesuffix(suffix), shield
    return text, default


def _named(name: str) -> Policy:
    plain = {"random": RandomPolicy, "greedy": GreedyPolicy, "pibt": PibtPolicy}
    if name in plain:
        return _as_policy(plain[name], name)
    if name.lower().endswith(".zip"):
        return _as_policy(load_sb3_model(_existing_file(name)), name)
    module, _, attribute = name.rpartition(":")
    if module and all(part.isidentifier() for part in attribute.split(".")):
        return _as_policy(_imported(module, attribute), repr(name))
    raise InputError(
        f"unknown policy {shown(name)}: {suggestion(name, _BUILT_IN)} "
        "(or give module:callable, a .safetensors file or a Stable-Baselines3 .zip)"
    )


def _existing_file(name: str) -> Path:
    path = Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"{name}: no such file")
    return path


def _as_policy(thing: object, label: str) -> Policy:
    if isinstance(thing, Policy):
        return thing
    if isinstance(thing, type):
        return _constructed(thing, label)
    if is_sb3_model(thing):
        return FunctionPolicy(sb3_scores(thing))
    if callable(thing):
        return FunctionPolicy(thing)
    raise InputError(f"policy {label} is neither a function of the observation nor a Policy")


def _constructed(kind: type, label: str) -> Policy:
    try:
        made = kind()
    except Exception as error:
        raise InputError(f"policy {label} cannot be constructed: {described(error)}") from error
    return _as_policy(made, label)


def _imported(module: str, attribute: str) -> object:
    folder, name = Path.cwd(), module
    if module.endswith(".py"):
        file = _existing_file(module).resolve()
        folder, name = file.parent, file.stem
    try:
        found: Any = _import_from(folder, name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import the policy's {module!r}: {described(error)}") from error
    if name != module and Path(getattr(found, "__file__", None) or "").resolve() != file:
        raise InputError(f"{module}: another module is called {name!r} already; rename the file")
    for part in attribute.split("."):
        if not hasattr(found, part):
            raise InputError(f"the policy's module {module!r} has no {attribute!r}")
        found = getattr(found, part)
    return found


def _import_from(folder: Path, name: str) -> object:
    """Import with `folder` searched first. It then stays last, for the module's later imports."""
    entry = str(folder)
    sys.path.insert(0, entry)
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    finally:
        if entry not in sys.path[1:]:
            sys.path.append(entry)
        sys.path.remove(entry)
