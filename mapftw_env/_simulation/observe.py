"""The observation kernel. Views that fit a patch have one compiled for their radius."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from mapftw_env._arrays import Int64s, UInt8s
from mapftw_env._jit import inlined, kernel
from mapftw_env._simulation.features import Report, describe, empty_sheet
from mapftw_env._simulation.lanes import load
from mapftw_env._simulation.patches import (
    GROUP_SIZE,
    Patches,
    empty_patches,
    look_around,
    trace_paths,
)
from mapftw_env._simulation.records import SQUAD_SIZE, Records
from mapftw_env._simulation.squares import (
    PATCH_CENTRE,
    PATCH_SIDE,
    load_surroundings,
    patch_to_square,
    store_square,
)
from mapftw_env._simulation.terrain import Layout, Terrain
from mapftw_env._simulation.views import (
    AGENTS,
    HEADING,
    NEARER,
    PLANES,
    URGENCY,
    WALLS,
    Canvas,
    empty_canvas,
    paint,
    wipe,
)
from mapftw_env._simulation.wide_views import draw_wide_views


class Studio(NamedTuple):
    """Scratch space for observing one episode."""

    patches: Patches
    sheet: Records
    canvas: Canvas


def empty_studio(layout: Layout, radius: int) -> Studio:
    return Studio(empty_patches(layout.agents), empty_sheet(), empty_canvas(layout, radius))


def observation_kernel(radius: int) -> Callable[..., None]:
    """The kernel that fills a report and `(envs, agents, planes, side, side)` views."""
    return _observation_kernel(min(radius, PATCH_CENTRE + 1))


@functools.cache
def _observation_kernel(radius: int) -> Callable[..., None]:
    side, is_wide = 2 * radius + 1, radius > PATCH_CENTRE

    def observe(
        envs: Int64s,
        episodes: Records,
        teams: Records,
        layout: Layout,
        terrain: Terrain,
        studio: Studio,
        report: Report,
        views: UInt8s,
    ) -> None:
        patches, sheet, canvas = studio
        for env in envs:
            team = teams[env]
            look_around(team, env, layout, terrain, patches)
            describe(team, episodes[env], sheet[0], report, env)
            paint(team, canvas)
            if is_wide:
                draw_wide_views(team, env, layout, terrain, canvas, views[env])
            else:
                for first in range(0, layout.agents, GROUP_SIZE):
                    trace_paths(patches, first, radius)
                    _draw_group(patches, canvas, first, views[env], side)
            wipe(canvas)

    observe.__qualname__ = f"observe_{radius}"  # so that each radius has its own cache files
    return kernel(observe)


@inlined
def _draw_group(patches: Patches, canvas: Canvas, first: int, views: UInt8s, side: int) -> None:
    area, stride = side * side, canvas.stride
    for agent in range(first, min(first + GROUP_SIZE, len(views))):
        walls = load(patches.free, agent * PATCH_SIDE, PATCH_SIDE) ^ -1
        nearer = load(patches.nearer, (agent - first) * PATCH_SIDE, PATCH_SIDE)
        corner = canvas.marks[agent // SQUAD_SIZE].corner[agent % SQUAD_SIZE]
        looks = load_surroundings(canvas.looks, corner, stride, side)
        urgencies = load_surroundings(canvas.urgencies, corner, stride, side)
        view = agent * len(PLANES) * area
        store_square(views, view + WALLS * area, patch_to_square(walls, side), side)
        store_square(views, view + NEARER * area, patch_to_square(nearer, side), side)
        store_square(views, view + AGENTS * area, looks & 3, side)
        store_square(views, view + URGENCY * area, urgencies, side)
        store_square(views, view + HEADING * area, looks >> 2, side)
