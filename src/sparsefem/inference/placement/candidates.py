"""A model's candidates, and the noise that they would have."""

from dataclasses import fields

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.fem.sensors import Sensors, flattened
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.whitening import Whitening
from sparsefem.models.core import Core


class Candidates:
    """The `sensors` of a model. The noise of one is independent of that of the others."""

    def __init__(self, core: Core, noise: Noise) -> None:
        if core.sensors is None:
            raise InputError(
                f"The model's sensors are the candidates, but this {core.name} has none. Give it "
                "observe=Sensors(...), with every place where a sensor could be."
            )
        self.core, self.noise, self.sensors = core, noise, core.sensors
        self.count = core.data_shape[-1]
        self.proportional = bool(np.any(noise.relative) or np.any(noise.gain))
        self._present = ~np.isnan(core.readings("data", np.zeros(core.data_shape)))
        self._whitening = Whitening(noise, core, self._present, np.ones(core.data_shape))

    @property
    def middles(self) -> Floats:
        """Those of the paths, or the points."""
        return self.sensors._middles().reshape(self.count, -1)

    @property
    def places(self) -> Floats:
        """The same on the mesh."""
        points, mesh = np.asarray(self.core.points).reshape(self.count, -1), self.core.mesh
        return points if mesh is None else flattened(points, len(mesh.p))

    def whitened(self, slopes: Array, readings: Array | None) -> Floats:
        """`(..., *data_shape)` as `(..., times, candidates)`, in units of the noise.

        A `proportional` noise needs the `readings` that it is a share of.
        """
        whitening = self._whitening
        if self.proportional and readings is not None:
            whitening = Whitening(self.noise, self.core, self._present, readings)
        leading = slopes.shape[: slopes.ndim - self._present.ndim]
        rows = whitening.apply(slopes).reshape(*leading, *whitening.table)
        return np.asarray(rows / whitening.level)

    def chosen(self, indices: Indices) -> Sensors:
        """Some of the sensors."""
        own = self.sensors
        rows = indices if self.count > 1 else slice(None)  # A single point may be flat.
        points, to = own.points[rows], None if own.to is None else own.to[rows]
        names = None if own.names is None else [own.names[index] for index in indices]
        return Sensors(points, own.times, names, own.lag[indices] if own.lag.ndim else own.lag, to)

    def among(self, indices: Indices) -> "Candidates":
        """The same for a model that has these alone, so that any source's readings are cheap."""
        parts = {part.name: vars(self.noise)[part.name] for part in fields(Noise)}
        for name, part in parts.items():
            if np.shape(part)[-1:] == (self.count,):
                parts[name] = part[..., indices]
        return Candidates(self.core.watched_by(self.chosen(indices)), Noise(**parts))
