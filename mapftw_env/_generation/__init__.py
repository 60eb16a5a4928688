"""Random maps, agents, tasks and windows. `mapftw_env.generation` adds the reading of files."""
