"""Finds cores: sets of rungs of which at least one must be true."""

from collections.abc import Callable, Iterable

from .._work import Working
from .formula import Formula
from .ladders import Rung

Core = list[Rung]

# A try at a stronger core gets so many propagations, more for each member, and a share of those
# that the core took. Most tries fail, and a larger budget goes on models that nobody reads.
_LEAST_BUDGET, _BUDGET_PER_MEMBER, _BUDGET_SHARE = 1_000, 600, 0.1


def find_core(
    formula: Formula, rungs: Iterable[Rung], may_use: Callable[[Rung], bool] = lambda _: True
) -> Working[Core | None]:
    """A core with few members, each high on its ladder; `None` if all `rungs` can be false.

    The core is also added to the formula. An empty one means that there is no model at all.
    """
    # With the heaviest assumed first and dropped last, cores tend to be worth more.
    assumed = sorted(rungs, key=lambda rung: -rung.weight)
    before = formula.propagations
    core = yield from _refuted(formula, assumed, None)
    if core is None:
        return None
    budget = _LEAST_BUDGET + int(_BUDGET_SHARE * (formula.propagations - before))
    for rung in core[::-1]:
        if rung in core:
            core = yield from _strengthened(formula, core, rung, may_use, budget)
    formula.add([rung.literal for rung in core])
    return core


def _refuted(formula: Formula, rungs: Core, budget: int | None) -> Working[Core | None]:
    if budget is not None:
        budget += _BUDGET_PER_MEMBER * len(rungs)
    if (yield from formula.solve([-rung.literal for rung in rungs], budget)) is not False:
        return None
    failed = formula.core()
    return [rung for rung in rungs if -rung.literal in failed]


def _strengthened(
    formula: Formula, core: Core, rung: Rung, may_use: Callable[[Rung], bool], budget: int
) -> Working[Core]:
    """Climb from `rung` in growing strides, or drop it, while what is left stays a core.

    Most members can do neither, and failing to climb one rung shows both.
    """
    stride, may_drop = 1, True
    while rung in core and stride > 0:
        higher = rung.ladder.rung(rung.index + stride)
        if higher is not None and may_use(higher):
            trial = [higher if member is rung else member for member in core]
            stronger = yield from _refuted(formula, trial, budget)
            if stronger is None:
                stride, may_drop = min(stride - 1, 1), False
            else:
                core, rung, stride = stronger, higher, stride if may_drop else 2 * stride
        else:
            stride = min(stride - 1, 1)
        if may_drop and rung in core:
            others = [member for member in core if member is not rung]
            smaller = yield from _refuted(formula, others, budget)
            core, may_drop = core if smaller is None else smaller, False
    return core
