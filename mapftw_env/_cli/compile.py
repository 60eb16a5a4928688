"""`mapftw compile`."""

import logging

from mapftw_env._cli.console import note, say


def compile() -> None:
    """Compile every kernel now, so that no later run has to: for images and clusters."""
    from mapftw_env._cli.warm_up import EXERCISES
    from mapftw_env._kernel_cache import writable_folder

    folder = writable_folder()
    logger = logging.getLogger("mapftw_env")
    level = logger.level
    logger.setLevel(logging.ERROR)  # its notice recommends this command
    try:
        for number, (name, exercise) in enumerate(EXERCISES.items(), 1):
            note(f"Compiling {name} ({number} of {len(EXERCISES)})")
            exercise()
    finally:
        logger.setLevel(level)
    say(f"The kernels for this kind of processor are in {folder}")
