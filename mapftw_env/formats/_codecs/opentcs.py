"""Plant models of openTCS: points, and paths with a speed for each direction. In millimetres."""

from mapftw_env._errors import shown
from mapftw_env.formats._draft import Draft, Layout
from mapftw_env.formats._fields import flag, mapping, number, point
from mapftw_env.formats._file import File

_MILLIMETRES_PER_METRE = 1000
_UNMEASURED = 1  # the length of a path until somebody sets it


def recognises(file: File) -> bool:
    return file.root.tag == "model" and file.root.find("point") is not None


def read(file: File) -> Draft:
    layout = Layout()
    for element in file.root.findall("point"):
        name = mapping(element.attrib, "a <point>", "name")["name"]
        # Older models write xPosition.
        pair = [element.get(f"position{x.upper()}", element.get(f"{x}Position")) for x in "xy"]
        position = None
        if None not in pair:
            x, y = point(pair, f"point {shown(name)}: its position")
            position = x / _MILLIMETRES_PER_METRE, y / _MILLIMETRES_PER_METRE
        layout.add_vertex(name, position)
    for element in file.root.findall("path"):
        label = f"path {shown(element.get('name', ''))}"
        path = mapping(element.attrib, label, "sourcePoint", "destinationPoint")
        if flag(path.get("locked", False), f"{label}: locked"):
            continue
        stated = number(path.get("length", _UNMEASURED), f"{label}: length")
        length = None if stated in (0, _UNMEASURED) else stated / _MILLIMETRES_PER_METRE
        if number(path.get("maxVelocity", 1), f"{label}: maxVelocity"):
            layout.add_lane(path["sourcePoint"], path["destinationPoint"], length)
        if number(path.get("maxReverseVelocity", 0), f"{label}: maxReverseVelocity"):
            layout.add_lane(path["destinationPoint"], path["sourcePoint"], length)
    return Draft(layout)
