"""Which rivals a residual needs, and how large they are."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import scipy

from sparsefem.fitting.noise import Noise
from sparsefem.inference.residual.likelihood import MEMORY, PRICE, Likelihood, Sizes, Weighing
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.rivals import DRIFT, FLOOR, LEFT_OVER, SMOOTH, rivals_of

_FOLLOWED = 3  # The rivals whose size is searched, after a first look at all.


def chosen(likelihood: Likelihood, start: Sizes | None = None, goal: float = np.inf) -> Weighing:
    """Add the rival that gains most, while one pays its price, and drop any that no longer does.

    It gives up early on a score that stays far above the `goal`.
    """
    best = likelihood.at({})
    known = {k: v for k, v in (start or {}).items() if k == MEMORY or k in likelihood.rivals}
    if known:
        best = min(best, _fewest(likelihood, tuned(likelihood, known)), key=_value)
    for _ in likelihood.rivals if likelihood.linear.freedom > 0 else ():
        further = min(challengers(likelihood, best.sizes, goal), key=_value, default=best)
        if further.value >= best.value:
            break
        if _hopeless(best, further, goal):
            return further
        best = _fewest(likelihood, tuned(likelihood, further.sizes)) if best.sizes else further
    return best


def challengers(likelihood: Likelihood, sizes: Sizes, goal: float = np.inf) -> Iterator[Weighing]:
    """Each further rival that shows any promise, at its best size."""
    base, looks, count = likelihood.at(sizes), [], likelihood.linear.freedom
    drifts = DRIFT in sizes or likelihood.linear.fit.drifts
    for name, rival in likelihood.rivals.items():
        if name in sizes or (name == SMOOTH and not drifts):
            continue
        least = likelihood.noticeable(name, sizes)
        more = {MEMORY: likelihood.longest / 2 - 1} if name == DRIFT else {}
        least -= more.get(MEMORY, 0) / 2
        if name == "offset" and MEMORY in sizes:  # Until now, a long memory stood in for it.
            more = {MEMORY: sizes[MEMORY] - 1}
        # From what can just be noticed, to what would leave the floor nothing.
        logs: tuple[float, ...] = least, least + 1 + math.log(max(count / rival.rank, 1)) / 2
        logs = (*logs, -1 - math.log(base.scale)) if name in LEFT_OVER else logs
        trials = (likelihood.at({**sizes, **more, name: log}) for log in logs)
        looks.append((min(trials, key=_value), name))
    for look, name in sorted(looks, key=lambda entry: entry[0].value)[:_FOLLOWED]:
        if look.value < base.value + PRICE - 1 and not _hopeless(base, look, goal):
            yield tuned(
                likelihood,
                look.sizes,
                [name, MEMORY] if name in (DRIFT, "offset") and MEMORY in look.sizes else [name],
            )


def tuned(
    likelihood: Likelihood, sizes: Sizes, names: Collection[str] | None = None, enough: float = 1.0
) -> Weighing:
    """Each size in turn, until a round gains less than `enough`."""
    best, names = likelihood.at(sizes), list(sizes) if names is None else names
    for _ in range(12):
        before = best.value
        for name in names:
            best = _along(likelihood, best, name)
        if len(names) < 2 or before - best.value < enough:
            break
    return best


def without(sizes: Sizes, name: str) -> Sizes:
    """A drift takes its memory with it."""
    return {k: v for k, v in sizes.items() if k != name and (k, name) != (MEMORY, DRIFT)}


def observed_noise(linear: Linearisation) -> Noise:
    """The declared parts, each at its best size, and each further part that the residual shows."""
    declared = linear.fit.declared or Noise(linear.scatter)
    if linear.fit.uniform is None or linear.freedom < 6:
        return Noise(declared.floor * linear.scatter / linear.noise)
    rivals = {
        name: rival for name, rival in rivals_of(linear).items() if rival.part and name != FLOOR
    }
    if not np.all(declared.floor):  # The relative part then stands for the floor, and must stay.
        rivals.pop("relative", None)
    given = {
        n: part for n in rivals if np.isfinite(part := vars(declared)[n]).all() and np.any(part)
    }
    rivals |= {name: rivals[name]._replace(unit=part) for name, part in given.items()}
    rest = replace(declared, **dict.fromkeys(given, 0.0))
    likelihood = Likelihood(linear, rest, rivals)
    kept = dict.fromkeys(given, 0.0) | ({MEMORY: 1.0} if DRIFT in given else {})
    best = tuned(likelihood, kept | dict(chosen(likelihood, kept).sizes), enough=0.02)
    return Noise(**vars(likelihood.noise(best.sizes, best.scale)))


def _along(likelihood: Likelihood, start: Weighing, name: str) -> Weighing:
    """Steps that double while they gain, and then the low point of a parabola."""
    bounds = (-1, likelihood.longest) if name == MEMORY else start.sizes[name] + np.array([-9, 9])

    def at(log: float) -> Weighing:
        return likelihood.at({**start.sizes, name: float(np.clip(log, *bounds))})

    middle, step = start.sizes[name], 0.4
    step *= -1 if at(middle + step).value > start.value else 1
    behind, ahead = middle - step, middle + step
    while at(ahead).value < at(middle).value - 0.01:
        step *= 2
        behind, middle, ahead = middle, ahead, ahead + step
    if abs(step) > 1:
        options = {"xatol": 0.15}
        ends = sorted([behind, ahead])
        found = scipy.optimize.minimize_scalar(lambda x: at(x).value, None, ends, options=options)
        return min(at(found.x), at(middle), key=_value)
    logs = np.array([behind, middle, ahead])
    bend, slope, _ = np.polyfit(logs - middle, [at(log).value for log in logs], 2)
    low = np.clip(middle - slope / (2 * bend), *sorted(logs[::2])) if bend > 1e-9 else middle
    return min(at(low), at(middle), key=_value)


def _fewest(likelihood: Likelihood, best: Weighing) -> Weighing:
    fewer = [likelihood.at(without(best.sizes, name)) for name in best.sizes if name != MEMORY]
    other = min(fewer, key=_value, default=best)
    if other is best or other.value > best.value:
        return best
    return _fewest(likelihood, tuned(likelihood, other.sizes))


def _hopeless(base: Weighing, further: Weighing, goal: float) -> bool:
    """Whether as much gain again would not reach the goal."""
    return further.score - (base.value - further.value) - 2 * PRICE > goal


def _value(weighing: Weighing) -> float:
    return weighing.value
