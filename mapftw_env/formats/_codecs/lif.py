"""VDMA's Layout Interchange Format: layouts of nodes and directed edges. In metres."""

from mapftw_env._errors import shown
from mapftw_env.formats._draft import Draft, Layout
from mapftw_env.formats._fields import listed, mapping, point
from mapftw_env.formats._file import File


def recognises(file: File) -> bool:
    return "layouts" in file.mapping and (
        "metaInformation" in file.mapping or "nodeId" in file.text
    )


def read(file: File) -> Draft:
    """All the file's layouts make one graph, since an edge may end in another."""
    whole = Layout()
    for number, entry in enumerate(listed(file.mapping["layouts"], "layouts")):
        layout = mapping(entry, f"layout {number}")
        for index, item in enumerate(listed(layout.get("nodes"), "nodes")):
            node = mapping(item, f"layout {number}, node {index}", "nodeId", "nodePosition")
            field = f"node {shown(node['nodeId'])}: nodePosition"
            position = mapping(node["nodePosition"], field, "x", "y")
            whole.add_vertex(node["nodeId"], point([position["x"], position["y"]], field))
        for index, item in enumerate(listed(layout.get("edges"), "edges")):
            edge = mapping(item, f"layout {number}, edge {index}", "startNodeId", "endNodeId")
            whole.add_lane(edge["startNodeId"], edge["endNodeId"])
    return Draft(whole)
