"""Small lifelong instances, and a loop that plays them."""

import numpy as np

from mapftw_env import Graph, LifelongEpisode, LifelongInstance, check_plan
from mapftw_env.envs import MapftwLifelongEnv


def task(release, pickup, delivery, early=0, last=1000):
    window = [release + early, release + last]
    return {"release": release, "pickup": pickup, "delivery": delivery, "window": window}


def stream_between(map, starts, stops, count, seed, horizon=1500):
    """A task every other step, between two of `stops`."""
    rng = np.random.default_rng(seed)
    pairs = [rng.choice(len(stops), 2, replace=False) for _ in range(count)]
    tasks = [task(2 * index, stops[a], stops[b]) for index, (a, b) in enumerate(pairs)]
    return LifelongInstance(map, starts, tasks, horizon=horizon)


def ring_with_spurs(ring, spur, spurs, one_way):
    """The graph, and the dead ends of its spurs."""
    lanes, edges, ends = [(each, (each + 1) % ring) for each in range(ring)], [], []
    for index in range(spurs):
        line = [index * ring // spurs, *range(ring + index * spur, ring + (index + 1) * spur)]
        edges += zip(line, line[1:], strict=False)  # noqa: RUF007
        ends.append(line[-1])
    vertices = range(ring + spurs * spur)
    return Graph(vertices, edges, lanes) if one_way else Graph(vertices, edges + lanes), ends


def play(instance, policy, dispatcher="lns", steps=None, disturb=None, seed=0):
    """The episode, which the independent checker must accept."""
    env = MapftwLifelongEnv(instance=instance, dispatcher=dispatcher)
    observation, info = env.reset(seed=0)
    policy.reset(seed)
    positions, actions, blocked, is_over = [info["positions"].copy()], [], [], False
    while not is_over and len(actions) != steps:
        wanted = policy.act(observation, env.episode_state)
        actions.append(wanted if disturb is None else disturb(wanted))
        observation, _, terminated, truncated, info = env.step(actions[-1])
        positions.append(info["positions"].copy())
        blocked.append(info["blocked"].copy())
        is_over = terminated or truncated
    arrays = map(np.array, (positions, actions, blocked))
    episode = LifelongEpisode(instance, *arrays, env.task_log)
    check_plan(instance, episode.to_dict())
    return episode
