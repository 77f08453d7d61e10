"""The call that chooses where to put the sensors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Indices
from sparsefem.errors import InputError, warn
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.progress import progress_bar
from sparsefem.fitting.whitening import as_noise
from sparsefem.inference.placement.candidates import Candidates
from sparsefem.inference.placement.causes import OfCauses
from sparsefem.inference.placement.parameters import OfParameters
from sparsefem.inference.placement.plan import Plan, planned
from sparsefem.inference.placement.question import Question
from sparsefem.inference.placement.room import Room
from sparsefem.io import layouts
from sparsefem.machine import one_blas_thread
from sparsefem.models.door import core_of
from sparsefem.models.protocol import Model
from sparsefem.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Layout(Plan):
    """Where to put the sensors, and what they will tell. `print(layout)` gives a table.

    Attributes:
        indices: The chosen candidates, in rising order.
        sensors: The same as `Sensors`, for a model's `observe`.
        errors: For each scenario the Cramér–Rao error: the distance by which a source or a leak
            will be missed, the time by which a switch will, or the relative error of a parameter.
            It is the root mean square where a scenario has several. `error` is that over all.
        bound: No layout of as many candidates, with those in `keep`, has a smaller `error`.
        doubts: For each scenario, why the layout does not fix it; "" where it does.
    """

    def plot(self) -> "Figure":
        """Draw it over a map of the errors, the least that it notices, and the error by count."""
        from sparsefem.plot.layouts import draw_layout

        return draw_layout(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it to one `.npz` file, atomically."""
        layouts.save(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read what `save` wrote. Nothing in the file is run."""
        return cls(**vars(layouts.read(path)))


@one_blas_thread()
def choose_sensors(
    model: object,
    scenarios: Iterable[object],
    count: int,
    *,
    noise: ArrayLike | Noise,
    keep: Iterable[int | str] = (),
    spacing: float = 0.0,
    progress: bool | None = None,
) -> Layout:
    """Choose `count` of a model's sensors, so that they fix the scenarios as exactly as can be.

    Args:
        model: Its sensors are the candidates. For parameters, a `setup` as for `calibrate`.
        scenarios: What may occur: a list of `Spikes`, `Leaks` or `Signal`s, of realistic sizes.
            For a `setup`, dicts of its parameters.
        count: How many sensors there are, with those in `keep`.
        noise: As for `solve`, for all candidates.
        keep: The candidates that are in place, by index or by name. With `count` of them, the call
            judges a network that exists.
        spacing: The least distance from a new sensor to any other; for paths, of their middles.
        progress: Whether to show a bar. None shows it in long runs on a terminal or in a notebook.

    A layout that would mistake a source for its mirror image pays for that. If that cannot be
    avoided, or if too few sensors see a scenario, it warns, and `doubts` says which.

    >>> import sparsefem as sf
    >>> places = sf.Sensors([0.1, 0.3, 0.5, 0.7, 0.9], times=[0.01, 0.02])
    >>> rod = sf.Transport(sf.line(100), places)
    >>> spills = [sf.Spikes([x], [1]) for x in (0.35, 0.4, 0.45)]
    >>> sf.choose_sensors(rod, spills, 2, noise=0.01).sensors.points
    array([0.3, 0.5])
    """
    count = arguments.count("count", count)
    spacing = arguments.positive("spacing", spacing, or_zero=True)
    if (declared := as_noise(noise)) is None:
        raise InputError("noise is needed: the errors are in proportion to it.")
    if isinstance(scenarios, Mapping | str) or not isinstance(scenarios, Iterable):
        raise InputError(
            f"scenarios must be a list, but it is {scenarios!r:.60}. For one, write [scenario]."
        )
    if not (listed := list(scenarios)):
        raise InputError("scenarios is empty. List the causes that may occur.")
    question: Question
    if callable(model) and not isinstance(model, Model):
        question = OfParameters(model, listed, declared)
    else:
        question = OfCauses(Candidates(core_of(model), declared), listed)
    candidates = question.candidates
    if count > candidates.count:
        raise InputError(
            f"count asks for {counted(count, 'sensor')}, but the model has only "
            f"{counted(candidates.count, 'candidate')}. Give it every place where one could be."
        )
    room = Room(candidates.middles, count, _kept(keep, candidates, count), spacing)
    with progress_bar("choose_sensors", progress) as show:
        layout = Layout(**vars(planned(question, room, show)))
    for note in layout._notes():
        warn(note)
    return layout


def _kept(keep: Iterable[int | str], candidates: Candidates, count: int) -> Indices:
    if isinstance(keep, str) or not isinstance(keep, Iterable):
        raise InputError(f"keep must list candidates by index or by name, but it is {keep!r:.60}.")
    names, kept = candidates.sensors.names or (), list[int]()
    for entry in keep:
        if isinstance(entry, str) and entry not in names:
            raise InputError(f'keep names "{entry}", but no candidate has that name.')
        index = (
            names.index(entry)
            if isinstance(entry, str)
            else arguments.count("An index in keep", entry, least=0)
        )
        if index >= candidates.count:
            raise InputError(
                f"keep lists candidate {index}, but they run from 0 to {candidates.count - 1}."
            )
        if index in kept:
            raise InputError(f"keep lists {candidates.sensors._describe(index)} twice.")
        kept.append(index)
    if len(kept) > count:
        raise InputError(
            f"keep lists {counted(len(kept), 'sensor')}, but count is {count}, and includes them."
        )
    return np.array(kept, int)
