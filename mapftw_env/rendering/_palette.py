"""Colours. The hues are Okabe and Ito's, which colour-blind viewers can tell apart.

No meaning rests on hue alone: satisfaction is also a dial's angle, and a blocked move a cross.
"""

PAPER = "#ffffff"
INK = "#1b1f24"
FAINT = "#eceef1"
WALL = "#b4bac2"
SPENT = "#7d858f"
FULL = "#56b4e9"
FALLING = "#e69f00"
ROUTE = "#0072b2"
BLOCKED = "#d55e00"

ALL = (PAPER, INK, FAINT, WALL, SPENT, FULL, FALLING, ROUTE, BLOCKED)


def satisfaction_colour(satisfaction: float) -> str:
    return FULL if satisfaction >= 1 else FALLING
