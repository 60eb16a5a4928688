"""The graph simulator: plain loops over agents, with a table of distances for each."""
