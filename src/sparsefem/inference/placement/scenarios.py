"""Sources, leaks and switches, as parts of the `Form` that a refit moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import places_of
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import scalar_spikes
from sparsefem.fitting.form import Form, Parts
from sparsefem.mesh.cells import spell
from sparsefem.methods.atoms.jumps.form import Onsets
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.models.core import Core
from sparsefem.models.leaks import LeakCore
from sparsefem.models.signals import SignalCore


class Cases(NamedTuple):
    """Scenarios with equally many parts: `positions` `(cases, parts, dimension)`, and so on.

    `levels` `(cases, free)` are the sizes of what has no position.
    """

    positions: Floats
    kinds: Floats
    weights: Floats
    levels: Floats

    @property
    def parts(self) -> Parts:
        """Those of all cases, in a row."""
        return Parts(self.positions.reshape(-1, self.positions.shape[-1]), self.kinds.ravel())

    def some(self, which: slice | Indices) -> "Cases":
        """Some of the cases."""
        return Cases(*(own[which] for own in self))

    def apart(self) -> "Cases":
        """Each part as a case of its own."""
        positions, kinds, weights = (own.reshape(-1, 1, *own.shape[2:]) for own in self[:3])
        return Cases(positions, kinds, weights, np.repeat(self.levels, self.kinds.shape[1], axis=0))


def joined(cases: Sequence[Cases]) -> Cases:
    """All in one."""
    return Cases(*map(np.concatenate, zip(*cases, strict=True)))


def form_for(core: Core, scenarios: Sequence[object]) -> Form:
    """That of `PointSources`, of `TotalVariation`, or for slopes that of `TGV`."""
    if isinstance(core, SignalCore):
        signals = [own for own in scenarios if isinstance(own, Signal)]
        return Onsets(core, any(len(own.kinks) or np.any(own.slope) for own in signals))
    if (form := PointSources()._form(core)) is None:
        raise InputError(
            f"This {core.name} has no sources or switches to locate. To fix its parameters, pass "
            "a setup as for calibrate, and a dict of them for each scenario."
        )
    return form


def case_of(core: Core, form: Form, index: int, scenario: object) -> Cases:
    """One scenario, checked."""
    name, levels = f"scenario {index}", np.zeros(0)
    if isinstance(core, SignalCore):
        if not isinstance(scenario, Signal):
            raise InputError(f"With actuators, {name} must be a Signal, not {scenario!r:.60}.")
        try:
            (positions, kinds), weights = form.starts(core.checked(scenario), None)[0]
        except InputError as error:
            raise InputError(f"In {name}: {error}") from None
        levels = np.append(scenario.offset, scenario.slope)[: len(form.free)]
    else:
        assert core.space is not None
        dimension = core.space.kind.dimension
        if isinstance(core, LeakCore):
            places, leaks = places_of(name, scenario, dimension)
            times = np.clip(np.column_stack([leaks.on, leaks.off]), core.starts[0], core.ends[-1])
            if (brief := times[:, 0] >= times[:, 1]).any():
                raise InputError(
                    f"Leak {brief.argmax()} of {name} is never on during the readings, which run "
                    f"from {core.starts[0]:g} to {core.ends[-1]:g}."
                )
            positions, weights = np.hstack([places, times]), leaks.rates
        else:
            places, weights = scalar_spikes(name, scenario, dimension)
            positions = places
        if len(places) and not (held := core.space.locator.holds(places)).all():
            lower, upper = (spell(corner[:dimension]) for corner in form.box)
            raise InputError(
                f"The source of {name} at {spell(places[held.argmin()])} lies outside the mesh, "
                f"which spans {lower} to {upper}, or in a hole of it."
            )
        kinds, weights = np.zeros(len(places)), weights[:, None]
    if not len(kinds):
        raise InputError(f"There is nothing to locate in {name}: it has no source and no switch.")
    if not weights.any(axis=1).all():
        raise InputError(f"A part of {name} has a size of 0, so no sensor can locate it.")
    return Cases(positions[None], kinds[None], weights[None], levels[None])
