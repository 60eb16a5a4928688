"""A user's file, with the views of it that recognisers and readers share."""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, shown
from mapftw_env.formats._json import parse_json
from mapftw_env.formats._text import Line, Text, decode, filled_lines, read_bytes
from mapftw_env.formats._xml import parse_xml

_HEAD_LINES, _HEAD_LINE_LENGTH = 100, 50_000
_SYNTAX_BY_SUFFIX = {
    **dict.fromkeys((".json", ".geojson"), "json"),
    **dict.fromkeys((".yaml", ".yml"), "yaml"),
    **dict.fromkeys((".xml", ".graphml"), "xml"),
    **dict.fromkeys((".csv", ".tsv", ".map", ".scen", ".task"), "text"),
}
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]])')
_SYNTAX_BY_CONTENT = {
    "xml": re.compile(r"\A\s*<[?!\w]"),
    "yaml": re.compile(
        r"^(agents|roadmap|levels|schedule|statistics) *: *([\[{#&].*)?$"
        r"|^ {0,8}(dimensions *: *(\[|$)|free_thresh *:|solution_plan *:)|^\S+: *\|-? *$",
        re.MULTILINE,
    ),
}
_IMAGE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM....\0\0\0\0", re.DOTALL)
_NETPBM = re.compile(rb"P[1-6]\s+[#\d]")
# What other code pages look like when they are read as Windows-1252: symbols, or runs of accents.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[^\x00-\x7f\xc0-\xffŠšŒœŽž€°ºª\u2013\u2014\u2019-\u201e]"
)


class File:
    """A view of another syntax than the file's is empty, so recognisers need not ask first."""

    encoding_advice = "give --encoding (encoding= in Python)"

    def __init__(
        self, path: StrPath, encoding: str | None = None, content: bytes | None = None
    ) -> None:
        self.path, self._encoding = Path(path), encoding
        self.part: str | None = None  # of "maps.yaml#yard", a file that holds several
        name, _, part = self.path.name.partition("#")
        if name and part and not is_file(self.path) and is_file(self.path.with_name(name)):
            self.path, self.part = self.path.with_name(name), part
        self.data = read_bytes(self.path) if content is None else content

    @cached_property
    def syntax(self) -> str:
        """One of image, json, yaml, xml and text."""
        by_suffix = _SYNTAX_BY_SUFFIX.get(self.path.suffix.lower())
        if _IMAGE.match(self.data) or (by_suffix is None and _NETPBM.match(self.data)):
            return "image"
        if by_suffix != "yaml" and _JSON.match(self.text):
            return "json"
        found = (name for name, sign in _SYNTAX_BY_CONTENT.items() if sign.search(self.text))
        return by_suffix or next(found, "text")

    @property
    def text(self) -> str:
        return self._decoded.content

    @property
    def is_guessed(self) -> bool:
        """Whether it is text in a code page that nobody has named."""
        return self.syntax != "image" and self._decoded.guessed

    @cached_property
    def head(self) -> list[str]:
        """The beginnings of the first filled lines of plain text."""
        lines = itertools.islice(self.lines(), _HEAD_LINES if self.syntax == "text" else 0)
        return [line[:_HEAD_LINE_LENGTH] for _, line in lines]

    def lines(self) -> Iterable[Line]:
        yield from filled_lines(self.text)

    @cached_property
    def document(self) -> Any:
        """Of JSON or YAML. All of YAML's scalars are text."""
        if self.syntax == "yaml":
            from mapftw_env.formats._yaml import parse_yaml  # PyYAML is slow to import

            return parse_yaml(self.text)
        return parse_json(self.text) if self.syntax == "json" else None

    @property
    def mapping(self) -> Mapping[str, Any]:
        return self.document if isinstance(self.document, dict) else {}

    @cached_property
    def root(self) -> Element:
        """Of XML, without namespaces."""
        return parse_xml(self.text) if self.syntax == "xml" else Element("")

    def find(self, name: str, *folders: str) -> Path | None:
        """A file that this one names: where it says, beside it, or in one of `folders`."""
        home, bare = self.path.absolute().parent, PureWindowsPath(name).name
        nearby = (home / folder / bare for folder in (".", *folders))
        return next(filter(is_file, (home / name.replace("\\", "/"), *nearby)), None)

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=2)

    def check_guessed_names(self, owner: str, entries: Iterable[Iterable[object]]) -> None:
        """Only the text in entries can depend on the code page, and no file says which it is."""
        if not self.is_guessed:
            return
        advice = f"save the file as UTF-8, or {self.encoding_advice}"
        accented = [
            (f"{owner} {index}", name)
            for index, entry in enumerate(entries)
            for name in entry
            if isinstance(name, str) and not name.isascii()
        ]
        for label, name in accented:
            if _NOT_WESTERN.search(name):
                raise InputError(
                    f"{label}: the name {shown(name)} is in an unknown encoding: {advice}"
                )
        if accented:
            example = shown(accented[0][1])
            self.warn(f"read as Windows-1252; if the name {example} is wrong, {advice}")

    @cached_property
    def _decoded(self) -> Text:
        return decode(self.data, self._encoding)


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long for the file system
        return False
