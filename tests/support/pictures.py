"""Episodes to draw, and ways to look at pictures."""

from xml.etree import ElementTree

import numpy as np
from PIL import ImageColor

from mapftw_env import Episode
from mapftw_env.formats import load_plan
from tests.support.samples import DEPOT, SAMPLES

SVG = "{http://www.w3.org/2000/svg}"


def played(instance=DEPOT):
    return load_plan(SAMPLES / "plan.txt", instance).to_episode()


def standing_still(instance, steps, blocked_at=()):
    shape = (steps, instance.num_agents)
    blocked = np.zeros(shape, np.int8)
    blocked[list(blocked_at), 0] = 1
    positions = np.repeat(instance.starts[None], steps + 1, axis=0)
    return Episode(instance, positions, np.zeros(shape, np.int64), blocked)


def board(frame):
    """The frame without its caption and key, which show every colour."""
    return np.asarray(frame)[36:-36]


def pixels(picture, colour):
    return np.argwhere((np.asarray(picture) == ImageColor.getrgb(colour)).all(axis=2))


def svg_texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def drawn(ax, name):
    """The artist that a figure has for one entry of its key."""
    [artist] = [x for x in ax.get_children() if x.get_label() == f"_{name}"]
    return artist
