"""GraphML, as Continuous-CBS, OSMnx, NetworkX and yEd write it. `weight` is not a length."""

import re
from xml.etree.ElementTree import Element

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.lanes import Point
from mapftw_env.formats._draft import Draft, Layout
from mapftw_env.formats._fields import flag, mapping, number, point
from mapftw_env.formats._file import File


def recognises(file: File) -> bool:
    return file.root.tag == "graphml"


def read(file: File) -> Draft:
    graphs = file.root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"it must hold one <graph>, not {len(graphs)}")
    if graphs[0].find(".//hyperedge") is not None:
        raise InputError("a <hyperedge> is no lane: join its vertices with edges")
    layout, of_nodes, of_edges = Layout(), _Keys(file.root, "node"), _Keys(file.root, "edge")
    for node in graphs[0].iter("node"):
        name = mapping(node.attrib, "a <node>", "id")["id"]
        layout.add_vertex(name, _position(node, of_nodes.values(node), f"node {shown(name)}"))
    usually_directed = graphs[0].get("edgedefault") == "directed"
    for index, edge in enumerate(graphs[0].iter("edge")):
        label = f"edge {index}"
        ends = mapping(edge.attrib, label, "source", "target")
        directed = flag(edge.get("directed", usually_directed), f"{label}: directed")
        text = of_edges.values(edge).get("length")
        length = number(text, f"{label}: length") if text else None
        layout.add_lane(ends["source"], ends["target"], length, two_way=not directed)
    return Draft(layout)


class _Keys:
    """The names and defaults of the data on nodes, or on edges."""

    def __init__(self, root: Element, owner: str) -> None:
        keys = [key for key in root.findall("key") if key.get("for", "all") in (owner, "all")]
        self._names = {key.get("id"): key.get("attr.name", key.get("id", "")) for key in keys}
        self._defaults = {self._names[key.get("id")]: key.findtext("default", "") for key in keys}

    def values(self, element: Element) -> dict[str, str]:
        own = {
            self._names.get(data.get("key"), data.get("key", "")): data.text or ""
            for data in element.findall("data")
        }
        return {name.lower(): text.strip() for name, text in (self._defaults | own).items()}


def _position(node: Element, data: dict[str, str], label: str) -> Point | None:
    field = f"{label}: its position"
    if pair := data.get("coords") or data.get("pos"):
        return point(re.split(r"[,\s]+", pair.strip("()[] ")), field)
    if data.get("x") and data.get("y"):
        return point([data["x"], data["y"]], field)
    box = node.find("data/*/Geometry")  # yEd's, whose y runs downwards
    if box is None:
        return None
    left, top = point([box.get("x"), box.get("y")], field)
    width, height = point([box.get("width", 0), box.get("height", 0)], field)
    return left + width / 2, -top - height / 2
