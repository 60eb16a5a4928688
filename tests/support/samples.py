"""Small instances in every format, and plans for them. The versioned files must never change."""

from pathlib import Path

from mapftw_env import Graph, Instance, LifelongInstance

SAMPLES = Path(__file__).resolve().parents[1] / "formats" / "samples"
SAMPLE_NAMES = sorted(path.name for path in SAMPLES.glob("[a-z]*"))

DEPOT = Instance(
    ["......", ".@@.@.", "......", "@...@."],
    starts=[(0, 0), (0, 5), (3, 3)],
    goals=[(3, 5), (3, 1), (1, 0)],
    windows=[(6, 12.5), (7.25, 9), (4, 1200)],
    names=["Zoë", "Cart, red", "007"],
)
DEPOT_PATHS = [
    [(0, 0), (0, 1), (0, 2), (0, 3), (1, 3), (2, 3), (2, 4), (2, 5), (3, 5)],
    [(0, 5), (0, 4), (0, 3), (1, 3), (2, 3), (2, 2), (2, 1), (3, 1)],
    [(3, 3), (2, 3), (2, 2), (2, 1), (2, 0), (1, 0)],
]
# Each agent arrives at its shortest distance: 8, 7 and 5.
DEPOT_SCORE = (4.5 / 6.5 + 1 + 1195 / 1196) / 3


def sample_text(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def renamed(*names):
    return Instance(DEPOT.grid, DEPOT.starts, DEPOT.goals, DEPOT.windows, names=names)


# A right triangle with sides of 4, 3 and 5 metres, of which only the first is two-way.
YARD = Graph(
    ["dock", "007", "Tür"],
    edges=[("dock", "007")],
    arcs=[("007", "Tür"), ("Tür", "dock")],
    positions=[(0, 0), (4, 0), (4, 3)],
)
YARD_TRIPS = Instance.from_graph(
    YARD, ["dock", "Tür"], ["Tür", "007"], [(2, 6.5), (1, 9)], names=["east", "west"]
)
YARD_PATHS = [["dock", "007", "Tür"], ["Tür", "dock", "007"]]

STORE = LifelongInstance(
    ["....", ".@@.", "...."],
    [(0, 2), (2, 0)],
    [
        {"name": "Zoë", "release": 0, "pickup": (0, 0), "delivery": (0, 3), "window": (4, 12.5)},
        {
            "name": "Cart, red",
            "release": 2,
            "pickup": (2, 2),
            "delivery": (0, 0),
            "window": (6, 14.5),
        },
        {"name": "007", "release": 5, "delivery": (0, 3), "window": (9, 1200)},
    ],
)
STORE_PLAN = {
    "paths": [
        [(0, 2), (0, 1), (0, 0), (0, 1), (0, 2), (0, 3)],
        [(2, 0), (2, 1), (2, 2), (2, 1), (2, 0), (1, 0), (0, 0)],
    ],
    "tasks": [
        {"agent": 0, "picked_up": 2, "delivered": 5},
        {"agent": 1, "picked_up": 2, "delivered": 6},
        {"agent": 0, "picked_up": 5, "delivered": 5},
    ],
}
STORE_SCORE = (7.5 / 8.5 + 1 + 1) / 3
