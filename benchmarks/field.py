"""Field jobs, from the readings to the parameters with their errors; and long logs."""

import contextlib
import io
import tracemalloc
import warnings
from functools import partial

import field_jobs
import numpy as np
from field_data import MEASURED
from measure import heading, race, row, run, timed

import sparsefem as sf

READINGS = "measured" if MEASURED else "simulated"


def fitted(name):
    return sf.calibrate(*getattr(field_jobs, name)())


def jobs():
    title = f"Six jobs on {READINGS} readings"
    heading(title, "job", "warm, s", "parameter", "found", "error", "reference", "agrees")
    best = race({name: partial(fitted, name) for name in field_jobs.REFERENCES}, rounds=2)
    for name, (seconds, fit) in best.items():
        for key, right in field_jobs.REFERENCES[name].items():
            value, error = fit.parameters[key], fit.parameter_errors[key]
            agrees = field_jobs.agrees(value, error, right)
            row(name, seconds, key, f"{value:.5g}", error, f"{right:.5g}", agrees)


def ttim():
    import ttim

    times, heads = field_jobs.table("slug")
    days, volume = times / 86_400, np.pi * 0.051**2 * 2.798
    with contextlib.redirect_stdout(io.StringIO()):
        model = ttim.ModelMaq(kaq=10, z=[0, -6.1], Saq=1e-4, tmin=days.min(), tmax=days.max())
        ttim.Well(model, 0, 0, rw=0.102, rc=0.051, tsandQ=[(0, -volume)], wbstype="slug")
        model.solve(silent=True)
        fit = ttim.Calibrate(model)
        for key, value in ("kaq", 10), ("Saq", 1e-4):
            fit.set_parameter(name=key, layers=0, initial=value, pmin=0)
        for x, line in zip((0, 6.45), heads.T, strict=True):
            read = np.isfinite(line)
            fit.series(f"at {x}", x, 0, 0, days[read], line[read])
        fit.fit(report=False, printdot=False)
    return fit.parameters["optimal"].to_numpy(float)


def slug():
    heading(f"The slug test on {READINGS} readings", "by", "warm, s", "K and Ss")
    peers = {"ours": lambda: fitted("slug").parameters.values(), "TTim": ttim}
    for name, (seconds, values) in race(peers, rounds=4).items():
        row(name, seconds, ", ".join(f"{value:.5g}" for value in values))


def followed(count, even, conductivity, velocity):
    """The miss of as many readings as a logged wave has values, against the closed form."""
    gaps = np.full(count, 0.01) if even else np.random.default_rng(0).exponential(0.01, count)
    times, x = np.cumsum(gaps) - gaps[0], np.array([0.1, 0.3, 0.6])
    inlet = {"left": sf.Fixed(sf.Signal.through(times, np.sin(2 * times)))}
    flow = {"conductivity": conductivity, "velocity": velocity, "boundary": inlet}
    mesh = sf.line(200, 0, 1 if velocity else 6)
    readings = sf.Transport(mesh, sf.Sensors(x, times), **flow).forward()
    root = (velocity - np.sqrt(velocity**2 + 8j * conductivity)) / (2 * conductivity)
    return np.abs(readings - np.exp(root * x + 2j * times[:, None]).imag)[count // 2 :].max()


def logs():
    heading("A log on a boundary", "values", "spaced", "flow", "seconds", "MB", "miss")
    for flow, numbers in ("none", (0.3, 0)), ("Péclet number 200", (0.005, 1)):
        for count in 10_000, 100_000:
            for even in True, False:
                tracemalloc.start()
                seconds, miss = timed(partial(followed, count, even, *numbers))
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                row(count, "evenly" if even else "at random", flow, seconds, peak, float(miss))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The residual|The mesh is too coarse")
    run(jobs, slug, logs)
