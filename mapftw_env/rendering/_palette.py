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
ARRIVED = "#35c39b"  # their green, lightened to go under black numbers
ROUTE = "#0072b2"
BLOCKED = "#d55e00"

ALL = (PAPER, INK, FAINT, WALL, SPENT, FULL, FALLING, ARRIVED, ROUTE, BLOCKED)

# For agents or policies. The first six are Okabe and Ito's, and the next seven Paul Tol's.
DISTINCT = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#999933", "#882255", "#117733", "#aa4499", "#44aa99", "#ee3377"),
    *("#8c564b", "#9d7be0", "#7fc241", "#444444", "#f4917c", "#c41e1e", "#d8c21c"),
)


def satisfaction_colour(satisfaction: float, spent: str = PAPER) -> str:
    """Of an agent or an order that is under way."""
    return FULL if satisfaction >= 1 else FALLING if satisfaction > 0 else spent
