"""YAML as lists, dicts and text, with nothing in the file run."""

import re
from typing import Any

import yaml

from mapftw_env._errors import InputError
from mapftw_env.formats._json import without_repeats

_DEEPEST = 20
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{kind}"
    for kind in ("python/tuple", "python/list", "seq", "map", "str", "int", "float", "bool", "null")
}
_Base: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Loader(_Base):  # type: ignore[misc]
    """Builds only lists, dicts and text: no tag runs, and a name like `007` or `no` survives."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[str, Any]:
        own, inherited = [], {}
        for key_node, value_node in node.value:
            key, value = self.construct_scalar(key_node), self.construct_object(value_node, deep)
            if key == "<<" and isinstance(value, dict) and len(value) < 10:
                inherited = value
            else:
                own.append((key, value))
        return {**inherited, **without_repeats(own)}


def parse_yaml(content: str) -> Any:
    """Several documents in one file become a list."""
    try:
        _check_events(content)
        documents = [found for found in yaml.load_all(content, Loader=_Loader) if found]
        return documents[0] if len(documents) == 1 else documents
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        cause = " ".join(part for part in (error.problem, error.context) if part)
        if "cannot start any token" in cause and re.search(r"^ *\t", content, re.MULTILINE):
            cause = "indent with spaces, not tabs"
        raise InputError(f"{line}not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"not valid YAML: {error}") from None


def _check_events(content: str) -> None:
    """Stream through the file first: libyaml's loader crashes the process on deep nesting."""
    depth = 0
    for event in yaml.parse(content, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        tag = getattr(event, "tag", None)
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > _DEEPEST:
            raise InputError(f"line {line}: the YAML is nested too deeply")
        if tag is not None and tag not in _PLAIN_TAGS:
            raise InputError(f"line {line}: the tag {tag!r} is not allowed")
