"""One small instance in every format, and a plan for it. The version-1 files must never change."""

from pathlib import Path

from mapftw_env import Instance

SAMPLES = Path(__file__).resolve().parents[1] / "formats" / "samples"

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
