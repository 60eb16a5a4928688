"""Vertex ids as the text of a sheet's cells, and back."""

import json
from contextlib import suppress

from mapftw_env._errors import InputError
from mapftw_env._problem.graph import Graph
from mapftw_env._problem.graph_topology import Vertex
from mapftw_env.formats._numbers import parse_integer
from mapftw_env.formats._table import as_text_cell
from mapftw_env.formats._text import cleaned


class VertexNames:
    def __init__(self, graph: Graph) -> None:
        self._integers = {str(vertex) for vertex in graph.vertices if isinstance(vertex, int)}
        self._by_text: dict[str, Vertex] = {}
        for spelling in (_as_read, str, self.cell):  # the last wins
            self._by_text.update((spelling(vertex), vertex) for vertex in graph.vertices)

    def cell(self, vertex: Vertex) -> str:
        """Never a formula. A name that would not read back as itself is written as in JSON."""
        if isinstance(vertex, int):
            return str(vertex)
        is_plain = vertex == _as_read(vertex) and vertex.isprintable()
        if not is_plain or vertex[:1] in "'\"" or vertex in self._integers:
            return json.dumps(vertex)
        return as_text_cell(vertex)

    def vertex(self, text: str) -> Vertex:
        """An unknown name stays as it is, for the validation to report."""
        if text not in self._by_text:
            with suppress(InputError):
                if str(number := parse_integer(text, "a vertex")) in self._integers:
                    return number
        return self._by_text.get(text, text)


def _as_read(vertex: Vertex) -> str:
    return cleaned(str(vertex)).strip()
