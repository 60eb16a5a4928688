"""Route graphs of Nav2: GeoJSON points, and directed lines that name them. In metres."""

from mapftw_env.formats._draft import Draft, Layout
from mapftw_env.formats._fields import listed, mapping, point
from mapftw_env.formats._file import File


def recognises(file: File) -> bool:
    return "features" in file.mapping and "startid" in file.text


def read(file: File) -> Draft:
    layout = Layout()
    for index, entry in enumerate(listed(file.mapping["features"], "features")):
        label = f"feature {index}"
        feature = mapping(entry, label)
        geometry = mapping(feature.get("geometry"), f"{label}: geometry")
        properties = mapping(feature.get("properties"), f"{label}: properties")
        if geometry.get("type") == "Point":
            name = mapping(properties, f"{label}, a point,", "id")["id"]
            layout.add_vertex(name, point(geometry.get("coordinates"), f"{label}: coordinates"))
        elif geometry.get("type") in ("LineString", "MultiLineString") or "startid" in properties:
            ends = mapping(properties, f"{label}, a line,", "startid", "endid")
            layout.add_lane(ends["startid"], ends["endid"])
    return Draft(layout)
