"""A small layout with an odd cycle, a hub, a one-way loop and a trap."""

YARD = {
    "vertices": ["dock", "a", "b", "c", "d", "e", 7, "pit"],
    "edges": [["dock", "a"], ["a", "b"], ["b", "dock"], ["a", 7]],
    "arcs": [["b", "c"], ["c", "d"], ["d", "e"], ["e", "a"], ["d", "pit"], ["a", "d"]],
}
