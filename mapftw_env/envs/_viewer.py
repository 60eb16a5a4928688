"""The render modes. Drawing libraries are imported on first use."""

from typing import TYPE_CHECKING, Any

from mapftw_env._arrays import UInt8s
from mapftw_env._errors import MissingExtraError, require_choice
from mapftw_env._simulation.simulator import Simulator

if TYPE_CHECKING:
    from mapftw_env.rendering import Window

RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 4


class Viewer:
    def __init__(self, mode: str | None, modes: tuple[str, ...] = RENDER_MODES) -> None:
        self._mode = None if mode is None else require_choice(mode, "render_mode", modes)
        self._window: Window | None = None

    def render(self, simulator: Simulator, env: int) -> str | UInt8s | None:
        if self._mode is None:
            return None
        from mapftw_env import rendering

        state, blocked = simulator.state(env), simulator.blocked()[env]
        if self._mode == "ansi":
            return rendering.render_text(state, blocked)
        if self._mode == "rgb_array":
            return rendering.render_frame(state, blocked)
        try:
            self._window = self._window or rendering.Window(RENDER_FPS)
        except MissingExtraError as missing:
            hint = "" if state.time else f"Drawing as text. For a window, {missing}\n"
            print(hint + rendering.render_text(state, blocked))
        else:
            self._window.show(rendering.render_frame(state, blocked))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Viewer, (self._mode,)  # a copy opens its own window
