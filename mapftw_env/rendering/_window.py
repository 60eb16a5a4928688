"""A window on the screen, for `render_mode="human"`."""

from typing import Any

from mapftw_env._arrays import UInt8s
from mapftw_env._errors import import_extra

_MOST_OF_THE_SCREEN = 0.9


class Window:
    """Shows RGB frames. Needs the `window` extra.

    It opens with the first frame. Once the user has closed it, frames are dropped without delay.

    Args:
        fps: the most frames a second.
    """

    def __init__(self, fps: float = 4) -> None:
        self._pygame = import_extra("pygame", "window")
        self._fps, self._clock = fps, self._pygame.time.Clock()
        self._window: Any = None
        self._dismissed = False

    def show(self, frame: UInt8s) -> None:
        """Draw a frame, and wait until the next is due.

        Args:
            frame: `(height, width, 3)`, as from `render_frame`.
        """
        if self._dismissed:
            return
        pygame = self._pygame
        picture = pygame.surfarray.make_surface(frame.swapaxes(0, 1))
        self._window = self._window or self._open(picture.get_rect())
        screen = self._window.get_surface()
        place = picture.get_rect().fit(screen.get_rect())
        screen.fill("white")
        screen.blit(pygame.transform.smoothscale(picture, place.size), place)
        self._window.flip()
        self._clock.tick(self._fps)
        if self._user_closed_it():
            self.close()
            self._dismissed = True

    def close(self) -> None:
        """Close the window. The next frame opens it again."""
        if self._window is not None:
            self._window.destroy()
            self._window = None

    def _open(self, size: Any) -> Any:
        pygame = self._pygame
        pygame.display.init()
        room = pygame.Rect((0, 0), pygame.display.get_desktop_sizes()[0])
        room = room.scale_by(_MOST_OF_THE_SCREEN)
        fitted = size if size.width <= room.width and size.height <= room.height else size.fit(room)
        return pygame.Window("mapftw-env", fitted.size, resizable=True)

    def _user_closed_it(self) -> bool:
        """The queue is shared, so another window's request to close goes back on it."""
        pygame = self._pygame
        requests = [event for event in pygame.event.get() if event.type == pygame.WINDOWCLOSE]
        others = [event for event in requests if event.window not in (self._window, None)]
        for event in others:
            pygame.event.post(event)
        return len(others) < len(requests)
