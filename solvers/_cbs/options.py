"""The improvements on plain CBS-TW, each with a switch for tests and the ablation."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Options:
    avoidance: bool = True  # break ties, in both searches, towards fewer conflicts
    cardinal: bool = True  # branch first on conflicts that must raise the cost
    pairwise: bool = True  # add what conflicting pairs must lose to a node's bound
    target: bool = True  # branch on the arrival time of an agent that is run over on its goal
    mutex: bool = True  # split corridor and rectangle conflicts in one step
    groups: bool = True  # solve apart the agents that do not hinder each other
    joint: bool = True  # search the joint states of a small group whose tree keeps growing


ALL = Options()
PLAIN = Options(**{field.name: False for field in fields(Options)})
