"""The grid simulator: bitboards, and kernels that work on 16 agents at a time."""
