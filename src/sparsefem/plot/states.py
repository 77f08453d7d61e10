"""The state of a transport model that has no cause to show."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from sparsefem.fem.sensors import flattened
from sparsefem.models.evolution.transport.model import Transport
from sparsefem.plot import fields, sources
from sparsefem.plot.style import GREEN, POSITIVE, AnyAxes

_PROFILES = 5


def panel(figure: Figure, place: SubplotSpec, model: Transport) -> AnyAxes:
    """On a line, the state at some times of the readings; on other meshes, at the last."""
    mesh, given = model.mesh, model.observe.times
    times = np.zeros(1) if given is None else np.unique(given)
    points = flattened(model.observe._middles(), len(mesh.p)).reshape(-1, len(mesh.p))
    if len(mesh.p) > 1:
        title = "State" if given is None else f"State at time {times[-1]:.3g}"
        state, read = model.state(times=times[-1:])[0], model.forward()
        # Beside the peak at a point source, all that the sensors see would have one colour.
        cut = np.clip(state, read.min() - 3 * np.ptp(read), read.max() + 3 * np.ptp(read))
        if 0 < 3 * np.ptp(cut) < np.ptp(state):
            state, title = cut, f"{title}, with its peaks cut"
        fields.field(axes := fields.mesh_axes(figure, place, mesh, title), mesh, state)
        axes.scatter(*points.T, s=16, marker="^", color=GREEN, label="sensors", zorder=3)
        sources.zoom(axes, points)
        return axes
    axes, order = fields.mesh_axes(figure, place, mesh, "State"), np.argsort(mesh.p[0])
    times = np.unique(times[np.linspace(0, len(times) - 1, _PROFILES).astype(int)])
    colours = colormaps[POSITIVE](np.linspace(0, 0.85, len(times)))
    for time, state, colour in zip(times, model.state(times=times), colours, strict=True):
        label = "" if given is None else f"time {time:.3g}"
        axes.plot(mesh.p[0, order], state[order], color=colour, label=label)
    marks = {"marker": "^", "color": GREEN, "transform": axes.get_xaxis_transform()}
    axes.plot(points[:, 0], np.full(len(points), 0.02), linestyle="", label="sensors", **marks)
    sources.zoom(axes, points)
    return axes
