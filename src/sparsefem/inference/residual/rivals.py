"""What else than the causes may have made a residual. Each rival adds its term to the noise."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.models.offers import Pattern

SCATTER = "exceeds the noise beyond chance"
DRIFT, SMOOTH, FLOOR = "drift", "smooth", "floor"
LEFT_OVER = "mesh", FLOOR
_LEFT = "holds more of the mesh's error than was taken out"
SHAPELESS = DRIFT, SMOOTH
"""These fit any smooth error, and so say little of its cause."""


class Rival(NamedTuple):
    """`words` follow "The residual". Its `pattern` is what a unit of it does to the readings.

    One that is a `part` of `Noise` goes there, as `unit` times its size. `rank` counts the numbers
    that it draws at random.
    """

    words: str
    pattern: Pattern
    rank: float
    part: bool = False
    unit: Floats | float = 1.0


def rivals_of(linear: Linearisation) -> dict[str, Rival]:
    """Those that these readings can tell from the floor, by name."""
    fit, core = linear.fit, linear.fit.core
    (rows, sensors), times = fit.whitening.table, fit.whitening.times
    signal = np.where(fit.present, core.signal(linear.fitted), 0)
    ones, count = np.ones_like(signal), float(fit.present.sum())

    def own(words: str, readings: Array, rank: float = sensors, part: bool = False) -> Rival:
        return Rival(words, Pattern(readings, by_sensor=True), rank * len(readings), part)

    def shared(words: str, readings: Array) -> Rival:
        return Rival(words, Pattern(readings), len(readings))

    rivals = {}
    if sensors > 1:
        rivals["background"] = shared("has a background that all sensors share", ones[None])
    if rows > 1:
        words = "has an offset" + " for each sensor" * (sensors > 1)
        rivals["offset"] = own(words, ones[None], part=True)
        words = "has a gain for each " + ("sensor" if core.sensors else "electrode")
        rivals["gain"] = own(words if sensors > 1 else "has a gain", signal[None], part=True)
        rivals["misplacement"] = own("looks as if sensors were misplaced", linear.shifts)
    if rows > 3:
        words = "wanders in time" if core.sensors else "wanders from reading to reading"
        rivals[DRIFT] = own(words, ones[None], sensors * math.sqrt(rows), part=True)
        smooth = Pattern(fit.present[None] * 1.0, True, memory=2)
        rivals[SMOOTH] = Rival("is smoother than a drift", smooth, count / 4)
    rivals["relative"] = own("grows with the reading", signal[None], count, part=True)
    if core.sensors is not None and rows > 3 and (np.diff(times) > 0).all():
        rates = np.asarray(np.gradient(signal.reshape(rows, -1), times, axis=0))
        pace = (rates * times[:, None]).reshape(1, *signal.shape)
        rivals["pace"] = shared("runs ahead or behind", pace)
        if sensors > 1 and not len(linear.shifts):
            words = "runs ahead at some sensors"
            rivals["misplacement"] = own(words, pace)
    exact = core.finer is not None and core.finer.exact
    if fit.correction is not None and fit.correction.any() and not exact:
        rivals["mesh"] = own(_LEFT, fit.correction[None])
        # At a front, what is left is as large as the correction nearby, and unlike it.
        near = scipy.ndimage.maximum_filter1d(np.abs(fit.correction).reshape(rows, -1), 3, axis=0)
        near = near.reshape(signal.shape)
        rivals[FLOOR] = Rival(_LEFT, Pattern(near[None] / near.mean()), count, True, near)
    faults = {} if linear.estimate is None else core.faults(linear.estimate)
    for words, pattern in faults.items():
        rivals[words] = (own if pattern.by_sensor else shared)(words, pattern.readings)
    return {name: rival for name, rival in rivals.items() if rival.pattern.readings.any()}
