"""Six field jobs: on measured readings if SPARSEFEM_MEASURED names their folder, else simulated.

Each gives the arguments of `calibrate`. `REFERENCES` are fits of closed forms to the measured ones.
"""

import numpy as np
from field_data import MEASURED
from reference import ROOT
from transforms import column

import sparsefem as sf

REFERENCES = {
    "slug": {"conductivity": 1.1661, "storage": 9.381e-6},
    "borehole": {"conductivity": 2.546, "resistance": 0.1443, "capacity": 14_600},
    "streambed": {"diffusivity": 9.796e-7, "velocity": 0 if MEASURED else 3e-6},
    "tide": {"storage": 5.541e-3, "wet": 5.07, "dry": 2.32},
    "sand": {"velocity": 2.4996, "dispersion": 0.1304},
    "boron": {"mobile": 0.5776, "rate": 0.702},
}
STUDIES = {
    "slug": "slug_test",
    "borehole": "thermal_response",
    "streambed": "streambed",
    "sand": "column",
}


def table(name):
    """The times, and the other columns in the order of the ready study's file if there is one."""
    if MEASURED or name in STUDIES:
        twin = ROOT / f"examples/studies/{STUDIES.get(name)}/readings.csv"
        path = MEASURED / f"field/{name}.csv" if MEASURED else twin
        times, *own = np.genfromtxt(path, delimiter=",", skip_header=1).T
        if MEASURED and name == "borehole":
            own = [own[2], (own[0] + own[1]) / 2]
        if MEASURED and name == "streambed":
            own = [own[0], own[4], *own[1:4]]
        return times, np.transpose(own)
    random = np.random.default_rng(0)
    if name == "boron":
        times, held = np.linspace(1.8, 20, 30), (3.9 * 0.4224, 1 / 0.702)
        up, down = (column(1, t, 1, 1 / 74.5, 3.9 * 0.5776, held) for t in (times, times - 6.494))
        return times, random.normal(up - down, 0.002)[:, None]
    times, turns = np.arange(384) / 48, 2j * np.pi * np.array([15, 8]) / 8
    wet, dry = (np.sqrt((5.541e-3 * turns + 1 / c) / 300) for c in (5.07, 2.32))
    behind = np.exp(-np.outer([1, 47.5], dry)) / (5.07 * 300 * wet * (wet + dry))
    waves = (np.exp(np.outer(times, turns)) * [0.5, 0.2] @ np.vstack([[1, 1], behind]).T).imag
    return times, random.normal(waves, [0, 0.002, 0.002])


def slug():
    times, heads = table("slug")
    mesh = sf.refine(sf.line(8, 0.102, 1000), around=[0.102], finest=0.01, growth=0.1)
    sensors, well = sf.Sensors([0.102, 6.45], times), sf.Store(np.pi * 0.051**2, start=2.798)

    def aquifer(conductivity, storage):  # In metres a day, and for each metre of its 6.1.
        layer = {"conductivity": conductivity * 6.1 / 86_400, "capacity": storage * 6.1}
        return sf.Transport(mesh, sensors, radial=True, boundary={"left": well}, **layer)

    return aquifer, heads, {"conductivity": 10, "storage": 1e-4}


def borehole():
    times, logs = table("borehole")
    mesh = sf.refine(sf.line(8, 0.063, 5), around=[0.063], finest=0.002, growth=0.1)
    heater = sf.Spikes([0.063], [1 / 18.3]), sf.Signal.steps(times, logs[1:, 0])
    known = {"radial": True, "capacity": 2.55e6, "start": 22.09, "source": heater}

    def ground(conductivity, resistance, capacity):
        own = {"conductivity": conductivity, "boundary": {"left": sf.Store(capacity, resistance)}}
        return sf.Transport(mesh, sf.Sensors([0.063], times), **known, **own)

    return ground, logs[:, 1:], {"conductivity": 2, "resistance": 0.1, "capacity": 5000}


def streambed():
    times, logs = table("streambed")
    mesh, sensors = sf.line(40, 0, 0.4), sf.Sensors([0.1, 0.2, 0.3], times)
    top, bottom = (sf.Fixed(sf.Signal.through(times, log)) for log in logs.T[:2])
    start = np.interp(mesh.p[0], np.arange(5) / 10, logs[0, [0, 2, 3, 4, 1]])
    known = {"boundary": {"left": top, "right": bottom}, "start": start}

    def bed(diffusivity, velocity):
        return sf.Transport(mesh, sensors, conductivity=diffusivity, velocity=velocity, **known)

    return bed, logs[:, 2:], {"diffusivity": 5e-7, "velocity": (0, -2e-5, 2e-5)}


def tide():
    times, heads = table("tide")
    heads, late = heads - heads.mean(axis=0), times >= 2
    mesh = sf.refine(sf.line(60, -3000, 3000), around=[0, 47.5], finest=0.5, growth=0.05)
    sensors, river = sf.Sensors([1, 47.5], times[late]), sf.Signal.through(times, heads[:, 0])

    def bank(storage, wet, dry):
        known = {"conductivity": 300, "source": (lambda p: (p[:, 0] < 0) / wet, river)}
        own = {"capacity": storage, "decay": lambda p: 1 / np.where(p[:, 0] < 0, wet, dry)}
        return sf.Transport(mesh, sensors, boundary=sf.Flux(0), **known, **own)

    return bank, heads[late, 1:], {"storage": 1e-3, "wet": 10, "dry": 10}


def sand():
    times, shares = table("sand")
    mesh, sensors = sf.line(400, 0, 40), sf.Sensors([11, 17, 23], times)

    def packed(velocity, dispersion):
        own = {"velocity": velocity, "conductivity": dispersion}
        return sf.Transport(mesh, sensors, boundary={"left": sf.Exchange(velocity, 1)}, **own)

    return packed, shares, {"velocity": 2, "dispersion": 0.3}


def boron():
    times, shares = table("boron")
    mesh, inlet = sf.line(200, 0, 2), sf.Fixed(sf.Signal.steps([0, 6.494, 20], [1, 0]))
    known = {"velocity": 1, "conductivity": 1 / 74.5, "boundary": {"left": inlet}}

    def soil(mobile, rate):
        own = {"capacity": 3.9 * mobile, "store": sf.Store(3.9 * (1 - mobile), 1 / rate)}
        return sf.Transport(mesh, sf.Sensors([1], times), **known, **own)

    return soil, shares, {"mobile": (0.5, 0.05, 1), "rate": 0.2}


def agrees(value, error, reference):
    """Within 1%, or a fifth of the error. A twin's reference is its truth, which noise hides."""
    return abs(value - reference) < max(0.01 * abs(reference), (0.2 if MEASURED else 3) * error)
