"""Computations that can be paused, and a race between them."""

from collections.abc import Generator
from typing import TypeVar

_Result = TypeVar("_Result")
# A computation that yields its counted work as it goes, and returns its result.
Working = Generator[int, None, _Result]


class OutOfRoomError(Exception):
    """The search would need more memory than it may take. It has proved nothing further."""


def race(first: Working[_Result], second: Working[_Result], head_start: int) -> Working[_Result]:
    """The result of whichever finishes first. After the head start they get equal work."""
    spent = {first: 0, second: head_start}
    while spent:
        runner = min(spent, key=spent.__getitem__)
        try:
            work = next(runner)
        except StopIteration as finished:
            result: _Result = finished.value
            return result
        except OutOfRoomError:
            del spent[runner]
        else:
            spent[runner] += work
            yield work
    raise OutOfRoomError
