"""What readings echo back to earlier times: the adjoint of actuators, as a piecewise polynomial."""

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.functions.dynamics import Dynamics, Modes
from sparsefem.optimise.piecewise import Piecewise

_TERMS, _ERROR = 12, 1e-11
_NODES = -np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_LAST_TERMS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _TERMS - 1))[-2:]


class Echoes:
    """g(t) = Σᵢ rᵢ · h(tᵢ - t) over the `edges` tᵢ after t, for each channel's impulse response h.

    Every gap between edges is cut by one ladder of distances from its end.
    """

    def __init__(self, edges: Floats, channels: list[Modes]) -> None:
        self._channels, self._gaps = channels, np.diff(edges)
        ladder = _ladder(channels, self._gaps.max(), edges[-1])
        # The last panel of a gap is its own, and takes in a rung that would leave it a sliver.
        whole = np.maximum(np.searchsorted(ladder, self._gaps * 0.99) - 1, 0)
        gap_of = np.repeat(np.arange(len(self._gaps)), whole + 1)
        rung_of = np.cumsum(whole + 1)[gap_of] - 1 - np.arange(len(gap_of))
        self._edges = np.append(edges[0], edges[1:][gap_of] - ladder[rung_of])
        self._last = rung_of == whole[gap_of]
        panels = (np.flatnonzero((rung_of == rung) & ~self._last) for rung in range(whole.max()))
        self._rungs = [(own, gap_of[own]) for own in panels]
        self._shared = [_states(m.dynamics, ladder[:-1], ladder[1:]) @ _POWERS.T for m in channels]
        self._own = [_states(m.dynamics, ladder[whole], self._gaps) @ _POWERS.T for m in channels]

    def of(self, readings: Floats) -> Piecewise:
        """The function g, for the readings r `(edges - 1, sensors)`."""
        coefficients = np.zeros((len(self._last), _TERMS, len(self._channels)))
        for channel, (dynamics, amplitudes) in enumerate(self._channels):
            gains = (readings @ amplitudes)[::-1].T
            states = dynamics.accumulated(gains, self._gaps[:0:-1], transposed=True).T[::-1]
            own = np.einsum("gm,mgp->gp", states, self._own[channel])
            coefficients[self._last, :, channel] = own.real
            for rung, (panels, gaps) in enumerate(self._rungs):
                coefficients[panels, :, channel] = (
                    states[gaps] @ self._shared[channel][:, rung]
                ).real
        return Piecewise(self._edges, coefficients)


def _ladder(channels: list[Modes], longest: float, end: float) -> Floats:
    """Distances between which a polynomial gives each state's integral to the error."""
    weights = []
    for dynamics, amplitudes in channels:
        steps = amplitudes @ dynamics.onset(np.geomspace(1e-3, 1, 7) * end, 0)
        weights.append(np.abs(amplitudes).max(axis=0) / (np.abs(steps.real).max() or 1))
    rungs, width = [0.0], longest
    while (near := rungs[-1]) < longest:
        # A mode that is over before the first node would pass unseen, so the start is tested too.
        errors = []
        for (dynamics, _), weight in zip(channels, weights, strict=True):
            states = _states(dynamics, np.array([near]), np.array([near + width]))[:, 0]
            missed = (states @ _POWERS.T).sum(axis=1) - dynamics.onset(np.array([near]), -1)[:, 0]
            errors.append(
                weight @ (np.abs(states @ _LAST_TERMS.T).sum(axis=1) / 20 + np.abs(missed))
            )
        if max(errors) * width > _ERROR and width > max(1e-11 * end, 0.02 * near):
            width *= 0.7 if near else 0.25
        else:
            rungs.append(near + width)
            width *= 3
    return np.array(rungs)


def _states(dynamics: Dynamics, near: Floats, far: Floats) -> Array:
    """The impulse response `(size, panels, nodes)`, in time that runs from far to near."""
    distances = (far + near)[:, None] / 2 - (far - near)[:, None] / 2 * _NODES
    return dynamics.onset(distances.ravel(), -1).reshape(-1, *distances.shape)
