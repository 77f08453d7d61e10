"""Transport and calibration, from building the model to the errors."""

import os
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import scipy.sparse as sp
from closed_forms import lasting
from field_data import MEASURED, SITES, pumping_test
from measure import ROOT, alone, heading, race, row, run, timed
from scipy.optimize import least_squares
from scipy.sparse.linalg import splu

import sparsefem as sf

NOISE = 0.003


def case(dimension=2, times=40, wind=0.0):
    """Simulated readings of two lasting sources in the closed form, which ends before the walls."""
    points = np.mgrid[0.3:0.7:5j, 0.3:0.7:5j].reshape(2, -1).T
    places = np.array([[0.44, 0.57], [0.63, 0.36]])
    if dimension == 3:
        points = np.column_stack([points, 0.5 + 0.12 * np.cos(np.arange(25) * 2.4)])
        places = np.column_stack([places, [0.47, 0.55]])
    sensors, flow = sf.Sensors(points, np.geomspace(2e-3, 2e-2, times)), wind * np.eye(dimension)[0]
    clean = lasting(points, sensors.times, sf.Spikes(places, [1.5, 1]), 1, flow)
    noise = NOISE * (1 if dimension == 2 else 10)
    return (
        sensors,
        clean + noise * np.random.default_rng(0).standard_normal(clean.shape),
        noise,
        flow,
    )


def job(cells, sensors, data, noise, flow):
    mesh = sf.rectangle(cells) if len(flow) == 2 else sf.box(cells)
    model = sf.Transport(mesh, sensors, velocity=flow, release="lasting")
    result = sf.solve(model, data, sf.PointSources(), noise=noise)
    return int(result.refit().determined.sum()), result.pde_solves


def stepped(model, steps, order):
    """The adjoint states of all sensors, by equal steps of backward Euler or of BDF2 on one `splu`.

    It returns only the readings of one source, so it does far less than the whole job.
    """
    pencil, free = model._core.equation.pencil, model._core.equation.free
    times, load = model.observe.times, model._core.load(sf.Spikes([[0.44, 0.57]], [1]))[:, free]
    step, reader = times.max() / steps, model._core._watch.reader[:, free].T.toarray()
    new, old, older = (1, 1, 0) if order == 1 else (1.5, 2, -0.5)
    factors = splu(sp.csc_array(new * pencil.mass + step * pencil.stiffness))
    first = splu(sp.csc_array(pencil.mass + step * pencil.stiffness)) if order == 2 else factors
    before, state = 0 * reader, first.solve(step * reader)
    history = [0 * (load @ state)[0], (load @ state)[0]]
    for _ in range(steps - 1):
        before, state = (
            state,
            factors.solve(pencil.mass @ (old * state + older * before) + step * reader),
        )
        history.append((load @ state)[0])
    return np.array(
        [np.interp(times, step * np.arange(steps + 1), line) for line in np.transpose(history)]
    ).T


def against_steps():
    heading("25 sensors, 40 times, 128²", "method", "seconds", "error in time", "over ours")
    problem = case()
    jobs = {"ours": partial(job, 128, *problem), "in a wind": partial(job, 128, *case(wind=10))}
    best = race(jobs, rounds=3)
    for name, (seconds, (found, solves)) in best.items():
        row(
            f"{name}: {found} sources, {solves} solves",
            seconds,
            "below 1e-7",
            seconds / best["ours"][0],
        )
    model = sf.Transport(sf.rectangle(128), problem[0], release="lasting")
    exact = model.forward(sf.Spikes([[0.44, 0.57]], [1]))
    for order, steps in (1, 250), (2, 250), (2, 1000):
        seconds, readings = timed(partial(stepped, model, steps, order))
        error = np.abs(readings - exact).max() / exact.max()
        row(
            f"{('Euler', 'BDF2')[order - 1]}, {steps} steps",
            seconds,
            error,
            seconds / best["ours"][0],
        )


def many_times():
    heading("The same job at more times", "times", "seconds")
    jobs = {times: partial(job, 128, *case(times=times)) for times in (40, 1000)}
    for times, (seconds, _) in race(jobs, rounds=3).items():
        row(times, seconds)


def timed_job(cells, dimension, wind):
    problem = case(dimension, wind=wind)
    return timed(partial(job, cells, *problem))


def large():
    heading("Large meshes", "mesh", "wind", "seconds", "sources", "peak GB")
    for cells, dimension, wind in (512, 2, 0), (512, 2, 10), (48, 3, 0):
        (seconds, (found, _)), peak = alone(timed_job, cells, dimension, wind)
        row(f"{cells}^{dimension}", wind, seconds, found, peak)


GUESS = {"conductivity": 1000, "capacity": 1e-3, "decay": 1e-3}


def fitted(name, mesh, sensors, well, mesh_error=None, **more):
    def aquifer(**material):
        return sf.Transport(mesh, sensors, release="lasting", **more, **material), well

    guess = {key: GUESS[key] for key in SITES[name].aquifer}
    fit = sf.calibrate(aquifer, pumping_test(name)[1], guess, mesh_error=mesh_error)
    return list(fit.parameters.values())


def radial(name):
    sensors, well = pumping_test(name)[0], sf.Spikes([0], SITES[name].well.weights)
    mesh = sf.refine(sf.line(2, 0, 20_000), around=[0], finest=1.0, growth=0.08)
    rings = sf.Sensors(np.linalg.norm(sensors.points, axis=1), sensors.times)
    return fitted(name, mesh, rings, well, "remove", radial=True, boundary={"right": sf.Fixed(0)})


def disc(name):
    mesh = sf.refine(sf.disc(16, radius=20_000), around=[[0, 0]], finest=1.0)
    return fitted(name, mesh, pumping_test(name)[0], SITES[name].well)


def closed_form(name):
    """The least-squares fit of Theis's or Hantush's solution."""
    (sensors, drawdown), site = pumping_test(name), SITES[name]
    near = np.array(list(site.aquifer.values()))

    def residual(shares):
        material = dict(zip(site.aquifer, shares * near, strict=True))
        misses = lasting(sensors.points, sensors.times, site.well, **material) - drawdown
        return misses[np.isfinite(drawdown)]

    stop = {"xtol": 1e-12, "ftol": 1e-14, "gtol": 1e-14}
    return near * least_squares(residual, near / near, "3-point", diff_step=1e-4, **stop).x


def ttim(name):
    """One aquifer of unit thickness, under an aquitard of resistance 1 / decay if it leaks."""
    import contextlib
    import io

    import ttim

    (sensors, drawdown), site = pumping_test(name), SITES[name]
    leaky, span = "decay" in site.aquifer, {"tmin": sensors.times.min() / 2, "tmax": 1}
    top = {"z": [1, 0, -1], "c": 1000, "topboundary": "semi"} if leaky else {"z": [0, -1]}
    with contextlib.redirect_stdout(io.StringIO()):
        model = ttim.ModelMaq(kaq=1000, Saq=1e-3, **top, **span)
        ttim.Well(model, 0, 0, rw=0.1, tsandQ=[(0, site.well.weights[0])])
        model.solve(silent=True)
        fit = ttim.Calibrate(model)
        for key, value in [("kaq", 1000), ("Saq", 1e-3), ("c", 1000)][: 2 + leaky]:
            fit.set_parameter(name=key, layers=0, initial=value, pmin=0)
        for label, point, line in zip(sensors.names, sensors.points, drawdown.T, strict=True):
            read = np.isfinite(line)
            fit.series(label, *point, 0, sensors.times[read], -line[read])
        fit.fit(report=False, printdot=False)
    values = fit.parameters["optimal"].to_numpy(float)
    return [*values[:2], *1 / values[2:]]


def aquifers():
    """The miss is the largest share by which a parameter differs from the closed form's fit."""
    title = f"Calibration on {'measured' if MEASURED else 'simulated'} drawdowns"
    heading(title, "site", "by", "warm, s", "a fresh process, s", "T, S and L", "miss")
    for name in "oude_korendijk", "dalem":
        best = race({peer.__name__: partial(peer, name) for peer in (radial, ttim, disc)}, rounds=3)
        exact = closed_form(name)
        for peer, (seconds, values) in best.items():
            command = [sys.executable, "-c", f"import transport; transport.{peer}({name!r})"]
            paths = {"PYTHONPATH": os.pathsep.join([str(ROOT / "benchmarks"), str(ROOT / "tests")])}
            fresh = timed(partial(subprocess.run, command, env=os.environ | paths, check=True))[0]
            shown, miss = ", ".join(f"{value:.5g}" for value in values), np.abs(values / exact - 1)
            row(name, peer, seconds, fresh, shown, float(miss.max()))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The residual is")
    run(against_steps, many_times, large, aquifers)
