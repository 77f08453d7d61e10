"""Leaks: how often they are right, the measured releases, and the work against the records."""

import contextlib
import io
import runpy
import shutil
import time
import warnings
from functools import partial

import numpy as np
import plumes
from field_data import MEASURED
from measure import OUT, ROOT, alone, heading, race, row, run, timed

import sparsefem as sf
from sparsefem.cli.run import run_study
from sparsefem.methods.atoms.leaks.costs import balanced_costs
from sparsefem.methods.atoms.leaks.intervals import IntervalAtoms

warnings.simplefilter("ignore", UserWarning)
EXAMPLE, DRAWS = runpy.run_path(ROOT / "examples/gas_releases.py"), range(100, 120)


def found(model, data, noise):
    return sf.solve(model, data, sf.PointSources(positive=True), noise=noise).refit()


def draws():
    columns = "right", "with a false determined leak", "95% intervals that cover", "miss, m"
    heading(f"{len(DRAWS)} draws: 16 masts, 240 records, noise of 2% of the peak", "", *columns)
    cases = {
        "three leaks that overlap": (plumes.three_leaks, 0),
        "one place twice": (plumes.twice, 0),
        "three leaks, the wind 5° off": (plumes.three_leaks, 5),
    }
    for name, (scenario, veer) in cases.items():
        right, false, covered, misses = 0, 0, [], []
        for seed in DRAWS:
            *job, truth = plumes.job(seed, scenario, veer=veer)
            fit = found(*job)
            own, off = plumes.matched(fit.estimate, truth)
            misses += list(np.hypot(*off[:, :2].T))
            close = max(misses[-len(truth) :]) < 3 and abs(off[:, 2:4]).max() < 5
            right += close and len(fit.estimate) == len(truth) and fit.determined.all()
            false += np.delete(fit.determined, own).any()
            covered += list(abs(off) < 1.96 * plumes.numbers(fit.errors)[own])
        row(name, right, false, f"{np.mean(covered):.0%}", np.median(misses))


def search():
    heading("The search at 1,681 nodes", "records", "s", "all pairs, s", "equal")
    for records in 250, 1000:
        model, data, _, _ = plumes.job(0, records=records)
        core, dual = model._core, model.adjoint(data - data.mean())
        costs = balanced_costs(core, np.ones(data.shape), np.ones(dual.shape[1], bool))
        atoms = IntervalAtoms(core, 1.0, True, costs)
        jobs = {
            "ours": lambda atoms=atoms, dual=dual: atoms.peaks(dual).values.max(),
            "pairs": lambda costs=costs, dual=dual: plumes.all_pairs(dual, costs).max(),
        }
        (fast, ours), (slow, theirs) = race(jobs, rounds=2).values()
        row(records, fast, slow, np.isclose(ours, theirs, 1e-12))


def releases(name, per_rate):
    truth = np.loadtxt(
        MEASURED / f"gas/{name}/truth.csv", delimiter=",", skiprows=1, usecols=range(5)
    )
    return sf.Leaks(truth[:, :2], *truth[:, 2:4].T, truth[:, 4] / per_rate)


def longest_shared(leaks, truth):
    """For each release the leak that shares most of its time, or -1; and which share none."""
    shared = np.minimum.outer(truth.off, leaks.off) - np.maximum.outer(truth.on, leaks.on)
    return np.where(shared.max(axis=1) > 0, shared.argmax(axis=1), -1), shared.max(axis=0) <= 0


def chilbolton():
    if not MEASURED:
        return
    folder, truth = MEASURED / "gas/chilbolton", releases("chilbolton", 2.43e-3)
    columns = "s", "leaks", "determined", "off by, m", "minutes", "rate over the true one"
    heading("Chilbolton, told nothing", "day", *columns)
    for day, span in enumerate([(0, 1440), (1440, 2880)], 1):
        job = {day: lambda span=span: EXAMPLE["find"](*EXAMPLE["measured"](folder, *span))}
        seconds, fit = race(job, rounds=2)[day]
        own = longest_shared(fit.estimate, truth)[0]
        ours, true = plumes.numbers(fit.estimate)[own[own >= 0]], plumes.numbers(truth)[own >= 0]
        off = ours - true
        scores = np.hypot(*off[:, :2].T), abs(off[:, 2:4]).max(axis=1), ours[:, 4] / true[:, 4]
        row(day, seconds, len(fit.estimate), fit.determined.sum(), *(s.round(2) for s in scores))
    heading(
        "Chilbolton, with the times given", "frame", "s", "sources", "mixing", "off by, m", "rate"
    )
    for frame in np.unique(truth.positions, axis=0):
        own = (truth.positions == frame).all(axis=1)
        seconds, fit = timed(partial(with_times, folder, truth, own))
        off = np.linalg.norm(fit.estimate.positions[0] - frame)
        share = fit.estimate.weights[0] / truth.rates[own].mean()
        row(frame, seconds, fit.determined, fit.parameters["mixing"], off, share)


def with_times(folder, truth, own):
    """One frame's releases. The readings during the other's are left out."""
    sensors, data, wind = EXAMPLE["chilbolton"](folder)
    for on, off in zip(truth.on[~own], truth.off[~own], strict=True):
        data[(sensors.times > on - 3) & (sensors.times < off + 3)] = np.nan
    edges = np.r_[0, np.column_stack([truth.on[own], truth.off[own]]).ravel(), 2880]
    course = sf.Signal.steps(edges, np.arange(len(edges) - 1) % 2)
    site = sf.rectangle((36, 65), lower=(24, -14), upper=(96, 116))

    def setup(mixing):
        model = sf.Plume(site, sensors, wind, height=0.3, mixing=mixing, release=course)
        return model, sf.PointSources(positive=True)

    noise = sf.Noise(0.1, relative=0.3, offset=np.inf, drift=0.1, memory=300)
    return sf.calibrate(setup, data, {"mixing": 1}, noise=noise)


def metec_study():
    folder = shutil.copytree(
        MEASURED / "gas/metec", OUT / "metec", dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    shutil.copy(ROOT / "examples/studies/gas/metec.toml", folder)
    with contextlib.redirect_stdout(io.StringIO()):
        seconds, findings = timed(lambda: run_study(folder / "metec.toml", folder / "out"))
    return seconds, findings.refit


def metec():
    if not MEASURED:
        return
    (seconds, fit), gigabytes = alone(metec_study)
    truth, leaks = releases("metec", 2.02e-3), fit.estimate
    groups = np.loadtxt(
        MEASURED / "gas/metec/groups.csv", delimiter=",", skiprows=1, usecols=(1, 2)
    )
    own, stray = longest_shared(leaks, truth)
    ours, true = (
        np.linalg.norm(places[:, None] - groups, axis=2).argmin(axis=1)
        for places in (leaks.positions[own], truth.positions)
    )
    off = leaks.positions[own] - truth.positions
    flags = {
        "found": own >= 0,
        "in the right group": ours == true,
        "rate within a factor of 2": abs(np.log2(leaks.rates[own] / truth.rates)) < 1,
        "determined": fit.determined[own],
        "place within its 95% intervals": (abs(off) < 1.96 * fit.errors.positions[own]).all(axis=1),
    }
    heading(
        f"METEC from its study file: {seconds:.0f} s, {gigabytes:.2f} GB", "", *flags, "miss, m"
    )
    for name, part in ("first seven", slice(7)), ("other ten", slice(7, None)):
        counts = ((flag & (own >= 0))[part].sum() for flag in flags.values())
        row(name, *counts, np.median(np.hypot(*off[part].T)))
    for first, last in (2690, 3500), (4440, 4550):  # Plumes that the log of releases lacks.
        stray &= (leaks.off < first) | (leaks.on > last)
    sure = fit.determined[stray].sum()
    print(f"\n{len(leaks)} leaks; {stray.sum()} outside of any release, {sure} of them determined.")


def records():
    heading("Three leaks for every 240 records", "records", "s", "ms for each")
    for count in 1, 2, 4, 8, 16:
        jobs, times = [plumes.job(seed) for seed in range(count)], np.arange(240 * count) + 0.5
        wind = sf.Wind(np.vstack([job[0].wind.velocities for job in jobs]))
        data = np.vstack([job[1] * (0.1 / job[2]) for job in jobs])
        start, sensors = time.perf_counter(), sf.Sensors(plumes.fence(), times)
        found(sf.Plume(jobs[0][0].mesh, sensors, wind, height=1, release="intervals"), data, 0.1)
        row(len(times), seconds := time.perf_counter() - start, 1e3 * seconds / len(times))


if __name__ == "__main__":
    run(draws, search, chilbolton, metec, records)
