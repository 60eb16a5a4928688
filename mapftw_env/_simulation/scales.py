"""The scales of the observation, which are the same on grids and graphs."""

# Counts are squashed into (-1, 1). This many give one half.
HALF_SCALE = 10
# Stepping aside and back, the least that giving way can cost an agent on its goal.
DETOUR = 2
# Urgencies from here up mean that a detour costs satisfaction.
COSTLY = 16
MAX_URGENCY = 2 * COSTLY - 1
