"""Gas over flat ground in a changing wind."""

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.estimates.signal import Signal
from sparsefem.fem.assembly import Space
from sparsefem.fem.sensors import Sensors, in_space
from sparsefem.machine import one_blas_thread
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import LinearModel
from sparsefem.models.plume.cores import Following
from sparsefem.models.plume.footprints import Footprints
from sparsefem.models.plume.layer import Air
from sparsefem.models.plume.leaking import Leaking
from sparsefem.models.plume.wind import LEAST_TURNING, Wind
from sparsefem.models.reuse import is_reusing, space_of
from sparsefem.text import counted


class Plume(LinearModel):
    """Gas over flat ground, in metres. Each reading is the steady plume of its record's wind.

    The wind is logarithmic in the height z, and the gas diffuses by `dispersivity` · U(z) along the
    ground and by `mixing` · 0.4 u* z / 0.64 upwards. A rate is in the readings' unit times m³/s.
    A record lies around its time, which may be in any unit. The data are `(times, sensors)`.

    Args:
        mesh: The flat site. A source between nodes has the mean of their plumes. The air passes
            freely over its edge and its holes.
        observe: `Sensors(points, times)`, with points (x, y, z), or paths.
        wind: A `Wind` with a row for each time.
        height: That of the sources above the ground.
        mixing: A factor on the vertical diffusivity. Rates trade against it.
        roughness: The ground's roughness length: 0.03 for short grass.
        dispersivity: The diffusivity along the ground, over the wind's speed.
        release: `"lasting"`, for `Spikes` of rates; a `Signal`, for rates times that course; or
            `"intervals"`, for `Leaks`.

    >>> import sparsefem as sf
    >>> mast = sf.Sensors([[40, 0, 2]], times=[0, 1, 2])
    >>> wind = sf.Wind([[2, 0], [4, 0], [2, 0.9]])
    >>> model = sf.Plume(sf.rectangle(20, lower=(-50, -50), upper=(50, 50)), mast, wind)
    >>> model.forward(sf.Spikes([[0, 0]], [500])).round(1).ravel().tolist()
    [2.4, 1.2, 0.2]
    """

    _core: Following | Leaking

    @one_blas_thread()
    def __init__(
        self,
        mesh: Mesh,
        observe: Sensors,
        wind: Wind,
        *,
        height: float = 0.0,
        mixing: float = 1.0,
        roughness: float = 0.03,
        dispersivity: float = 0.2,
        release: str | Signal = "lasting",
    ) -> None:
        space = space_of(mesh)
        times, ends = _checked(observe, space, wind)
        air = Air(
            arguments.positive("height", height, or_zero=True),
            arguments.positive("mixing", mixing),
            arguments.positive("roughness", roughness),
            arguments.positive("dispersivity", dispersivity),
            wind.height,
        )
        if wind.height < 3 * air.roughness:
            raise InputError(
                f"The wind's height, {wind.height:g}, must be well above the roughness length, "
                f"{air.roughness:g}. That is about a tenth of the height of what grows there."
            )
        footprints, course = Footprints(space, ends, wind, air), np.ones(len(times))
        self.mesh, self.observe, self.wind = mesh, observe, wind
        self._kind = release if isinstance(release, str) else "scheduled"
        if isinstance(release, Signal):
            course = _means(release, times)
        elif not isinstance(release, str) or release not in ("lasting", "intervals"):
            raise InputError(
                f'release must be "lasting", "intervals" or a Signal, not {release!r:.60}.'
            )
        if self._kind == "intervals":
            super().__init__(Leaking(footprints, observe, _records(times)))
        else:
            super().__init__(Following(footprints, observe, course))
        if not is_reusing():  # Nobody hears of a trial.
            _check_wind(wind, course)

    def __repr__(self) -> str:
        space, air = self._core.space, self._core.footprints.air
        unknown = "leaks" if self._kind == "intervals" else f"{self._kind} sources"
        return (
            f"Plume({space.cells:,} {space.kind.plural}, {unknown} at a height of {air.source:g}, "
            f"mixing {air.mixing:.6g}, {self.wind}, observing {self.observe})"
        )


def _checked(observe: object, space: Space, wind: object) -> tuple[Floats, Floats]:
    """The times, and both ends `(2, sensors, 3)` of each sensor."""
    if space.kind.dimension != 2:
        raise InputError(f"The mesh of a Plume is the flat site, but it has {space.kind.plural}.")
    if not isinstance(observe, Sensors) or observe.times is None:
        raise InputError(f"observe must be Sensors(points, times), but it is {observe!r:.60}.")
    if not isinstance(wind, Wind):
        raise InputError(f"wind must be Wind(velocities), but it is a {type(wind).__name__}.")
    if len(wind) != len(observe.times):
        raise InputError(
            f"The wind has {counted(len(wind), 'record')}, but the sensors have "
            f"{counted(len(observe.times), 'time')}. Give it a row for each time, with NaN where "
            "it is missing."
        )
    if not wind._blowing.any():
        raise InputError(
            f"The wind is missing or below calm = {wind.calm:g} m/s in every record, so no plume "
            "forms. Check that it is in m/s."
        )
    if observe.lag.any():
        raise InputError("A Plume is steady in each record, so its sensors cannot have a lag.")
    ends = np.array([np.atleast_2d(end) for end in observe._ends()])
    if ends.shape[2] != 3:
        raise InputError(
            "The sensors of a Plume need (x, y, z), with z above the ground, but their points "
            f"have shape {observe.points.shape}."
        )
    if (sunk := (ends[:, :, 2] < 0).any(axis=0)).any():
        raise InputError(f"{observe._describe(int(sunk.argmax()))} lies below the ground, z = 0.")
    flat = None if observe.to is None else ends[1, :, :2]
    in_space(Sensors(ends[0, :, :2], names=observe.names, to=flat), space)
    return observe.times, ends


def _check_wind(wind: Wind, course: Floats) -> None:
    if lacking := int((~wind._blowing).sum()):
        warn(
            f"The wind is calm (below {wind.calm:g} m/s) or missing in {lacking:,} of "
            f"{counted(len(wind), 'record')}. Their readings count as missing."
        )
    if course.any() and (turning := wind._turning(np.abs(course))) < LEAST_TURNING:
        warn(
            f"The wind hardly turns: its direction scatters by {turning:.1f}°. The readings then "
            "give a source's bearing, but not its distance or its rate. Measure for longer."
        )


def _records(times: Floats) -> Floats:
    """Where each record starts and ends `(2, times)`: half way to the next, but for a gap."""
    arguments.increasing("With a release in time, the sensors' times", times)
    gaps = np.diff(times)
    middles, long = times[:-1] + gaps / 2, gaps > 1.5 * (usual := np.median(gaps))
    starts = np.where(long, times[1:] - usual / 2, middles)
    ends = np.where(long, times[:-1] + usual / 2, middles)
    return np.array([np.append(times[0], starts), np.append(ends, times[-1])])


def _means(signal: Signal, times: Floats) -> Floats:
    """A signal's mean over each record. It is zero before its interval."""
    if signal.channels != 1:
        raise InputError(f"release must have one channel, but it has {signal.channels}.")
    first, last = signal.interval
    if times.max() > last + 1e-9 * (last - first):
        raise InputError(
            f"release ends at {last:g}, before the time {times.max():g}. Extend its interval, "
            "with a step to zero where the sources stop."
        )
    starts, ends = _records(times)
    breaks = np.unique(np.r_[starts, ends, first, signal.jumps.positions, signal.kinks.positions])
    middles = breaks[:-1] + np.diff(breaks) / 2
    totals = np.append(0, np.cumsum(signal(middles).ravel() * (middles > first) * np.diff(breaks)))
    before, after = totals[np.searchsorted(breaks, [starts, ends])]
    return np.asarray((after - before) / (ends - starts))
