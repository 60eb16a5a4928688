"""A dispatcher of your own, compared with the built-in ones on the same streams of tasks.

From this folder, the command does the same:

    mapftw evaluate --policy pibt --no-expert --size 16 --agents 8 --tasks 100 --rate 0.6 \\
        --dispatcher nearest --dispatcher deadline --dispatcher own_dispatcher:best_value
"""

from mapftw_env import LifelongState, Task, customer_satisfaction
from mapftw_env.evaluation import Evaluation, evaluate


def best_value(state: LifelongState) -> list[list[Task]]:
    """Pair empty agents with waiting tasks, by the most satisfaction for a step of work."""
    offers = []
    for agent, position in enumerate(state.positions):
        for task in state.waiting if state.loads[agent] is None else ():
            work = state.distance(position, task.pickup) + task.trip
            value = customer_satisfaction(state.time + work, task.early, task.last) / (1 + work)
            offers.append((-value, work, agent, task))
    queues: list[list[Task]] = [[] for _ in state.loads]
    given = set()
    for *_, agent, task in sorted(offers):
        if not queues[agent] and task not in given:
            queues[agent].append(task)
            given.add(task)
    return queues


def compare(episodes: int = 20) -> Evaluation:
    streams = {"size": 16, "num_agents": 8, "num_tasks": 100, "rate": 0.6, "episodes": episodes}
    return evaluate("pibt", dispatcher=["nearest", "deadline", best_value], expert=False, **streams)


if __name__ == "__main__":
    print(compare())
