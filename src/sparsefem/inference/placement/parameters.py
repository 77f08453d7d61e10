"""Scenarios that are values of a model's parameters."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError, muted
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.noise import Noise
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import Given, Runs, model_and_cause
from sparsefem.inference.calibration.slopes import Differences
from sparsefem.inference.placement.candidates import Candidates
from sparsefem.inference.placement.information import Block, Information, products
from sparsefem.inference.placement.question import Question, Show
from sparsefem.methods.atoms.door import is_regulariser
from sparsefem.models.door import core_of
from sparsefem.models.reuse import reusing

_WIDTH = math.log(30)  # Of the prior: as far off as a guess for `calibrate` may be.


class OfParameters(Question):
    """The error is relative, and the root mean square over the parameters."""

    noun = "parameters"

    def __init__(
        self, setup: Callable[..., object], scenarios: Sequence[object], noise: Noise
    ) -> None:
        self._setup, self._scenarios = setup, _checked(scenarios)
        Parameters(dict.fromkeys(self._scenarios[0], 1), setup)
        model, cause = model_and_cause(setup(**self._scenarios[0]))
        if is_regulariser(cause):
            raise InputError(
                "setup returns a regulariser, but without readings there is nothing to find. "
                "Return the cause that you expect, and make its unknown numbers parameters."
            )
        self.candidates = Candidates(core_of(model), noise)
        logs = np.log(np.abs([list(own.values()) for own in self._scenarios]))
        self._width = max(_WIDTH, np.ptp(logs, axis=0).max())
        self._table = np.zeros((self.candidates.count, *2 * logs.shape[1:], len(logs)))

    def information(self, show: Show) -> Information:
        """From the differences that `calibrate` takes."""
        with reusing(), muted():
            for index, values in enumerate(self._scenarios):
                try:
                    self._table[..., index] = products(self._width * self._rows(values))
                except InputError as error:
                    raise InputError(f"In scenario {index}: {error}") from None
                show(f"scenario {index + 1} of {len(self._scenarios)}")
        _, numbers, _, cases = self._table.shape
        scales = np.full(cases, self._width**2 / numbers)
        return Information([Block(self._table, numbers, scales, np.arange(cases))], cases)

    def shares(self, chosen: Indices) -> dict[str, float]:
        """The root mean square over the scenarios."""
        sums = self._table[chosen].sum(axis=0).T
        inverses = np.linalg.pinv(sums + np.eye(sums.shape[1]), hermitian=True)
        errors = self._width * np.sqrt(np.diagonal(inverses.mean(axis=0)))
        return dict(zip(self._scenarios[0], errors.tolist(), strict=True))

    def _rows(self, values: dict[str, float]) -> Floats:
        """The whitened slopes in the logarithm of each parameter's size."""
        parameters = Parameters({name: abs(value) for name, value in values.items()}, self._setup)

        def build(point: Floats) -> tuple[Runs, object]:
            sizes = parameters.values(point)
            signed = {name: math.copysign(size, values[name]) for name, size in sizes.items()}
            return model_and_cause(self._setup(**signed))

        model, cause = build(origin := np.zeros(len(values)))
        core, first = core_of(model), self.candidates
        if core.sensors is None or not np.array_equal(core.sensors.points, first.sensors.points):
            raise InputError("setup gives other sensors than for the first. They must not change.")
        profile = Given(build, Fit(core, model.forward(cause), None, None), lambda _, known: known)
        trial = profile.at(origin, None)
        slopes = Differences(parameters).slopes(profile, trial, 1)
        return Candidates(core, first.noise).whitened(slopes, trial.fitted)


def _checked(scenarios: Sequence[object]) -> list[dict[str, float]]:
    checked: list[dict[str, float]] = []
    for index, own in enumerate(scenarios):
        if not isinstance(own, Mapping) or not own:
            raise InputError(
                'With a setup, each scenario is a dict of its parameters, as in {"storage": 1e-3}, '
                f"but scenario {index} is {own!r:.60}."
            )
        if set(own) != set(names := checked[0] if checked else own):
            raise InputError(
                f"Scenario {index} names {', '.join(own)}, but the first names {', '.join(names)}."
            )
        checked.append(
            {key: arguments.number(f"{key} in scenario {index}", own[key]) for key in names}
        )
        for name in (name for name, value in checked[-1].items() if not value):
            raise InputError(
                f"{name} is 0 in scenario {index}, so it has no relative error. Give it the least "
                "size that would matter."
            )
    return checked
