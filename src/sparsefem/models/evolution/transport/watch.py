"""The sensors of a transport model, and what can be seen to be wrong before any solve."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.fem.rings import on_axis
from sparsefem.fem.sensors import Sensors, in_space
from sparsefem.fem.tensors import vectors_at
from sparsefem.mesh.cells import centres, diameters, spell
from sparsefem.mesh.topology import boundary, boundary_facets, outward
from sparsefem.models.evolution.transport.equation import Equation

_NEARBY = 12  # Sizes of a sensor's own cell, within which a source is taken to lie.


class Watch:
    """The `reader` of the equation's state, with the `times` and each sensor's lag."""

    def __init__(self, observe: object, equation: Equation, steady: bool) -> None:
        if not isinstance(observe, Sensors):
            raise InputError(
                f"observe must be Sensors(points, times), but it is {observe!r:.60}. "
                "For the whole field, call state(u, times)."
            )
        self.sensors, self._points = observe, in_space(observe, equation.space)
        self.reader = equation.unknowns.reader(self._points)
        count = self.reader.shape[0]
        if observe.lag.shape not in ((), (count,)):
            raise InputError(f"lag has {observe.lag.size} entries for {count} sensors.")
        if steady != (observe.times is None):
            raise InputError(
                'release="steady" has no times, and data (sensors,). Use Sensors(points).'
                if steady
                else 'The sensors need times: Sensors(points, times). Or set release="steady".'
            )
        self.lags = observe.lag * np.ones(count)
        self.times = np.zeros(1) if observe.times is None else checked_times(observe.times)

    def check_resolution(self, equation: Equation, earliest: float) -> None:
        """Warn if, at some sensor, what is released has not yet spread over one cell."""
        mesh, material = equation.space.mesh, equation.material
        spread = 6 * equation.fields()["conductivity"] / material.capacity * earliest
        if material.velocity is not None:
            spread += (material.velocity**2).sum(axis=1) * (earliest / material.capacity) ** 2
        sizes = diameters(mesh.p, mesh.t)
        if not (coarse := sizes**2 > spread).any():
            return
        middles = centres(mesh)
        points = self._points @ mesh.p.T
        cells = equation.space.locator.locate(points, str)[0]
        for sensor in np.flatnonzero(coarse[cells])[:50]:
            cell = cells[sensor]
            if coarse[
                np.linalg.norm(middles - points[sensor], axis=1) < _NEARBY * sizes[cell]
            ].all():
                warn(
                    f"The mesh is too coarse for the earliest reading, at time {earliest:.3g}: by "
                    f"then a release has spread over {np.sqrt(spread[cell]):.2g}, but the cells at "
                    f"{self.sensors._describe(sensor)} measure {sizes[cell]:.2g}. Grade the mesh "
                    "with refine, leave the first readings out, or check the units."
                )
                return


def checked_times(times: Floats) -> Floats:
    """Times that count from the start."""
    if times.min() < 0:
        raise InputError(
            f"The time {times.min():g} lies before the start, which is at time 0. Count the "
            "times from the start, and leave earlier readings out."
        )
    return times


def check_inflow(equation: Equation, velocity: object) -> None:
    """Warn of a flow that enters where nothing says what it carries."""
    mesh, flow = equation.space.mesh, equation.material.velocity
    if flow is None:
        return
    corners, owners = boundary(mesh)
    insulated = ~np.isin(boundary_facets(mesh), equation.boundary.stated)
    if equation.space.radial:
        insulated &= ~on_axis(mesh, boundary_facets(mesh))
    if not insulated.any():
        return
    middles, normals = outward(mesh, corners[:, insulated], owners := owners[insulated])
    # A cell array of a flow along a wall is that of the cells' centres, and so crosses it a little.
    slack = 0.2 if np.asarray(velocity).ndim == 2 else 0.01
    there = vectors_at("velocity", velocity, middles) if callable(velocity) else flow[owners]
    inward = -(there * normals).sum(axis=1)
    if inward.max() > slack * np.linalg.norm(flow, axis=1).max():
        warn(
            f"The flow enters through an insulated boundary at {spell(middles[inward.argmax()])}, "
            "so it brings in whatever value is already there. Set Fixed(value) where it enters."
        )
