"""Threads that share a fresh model, and so fill its caches at once, get what one alone would."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cases
import numpy as np
import pytest
import skfem

import sparsefem as sf

SQUARE, THREADS = sf.rectangle(6), 4
POINTS, TIMES = [[0.3, 0.3], [0.7, 0.6]], [0.01, 0.02, 0.04]


def river():
    mesh = skfem.MeshLine(np.linspace(0, 1, 201)).with_boundaries({"in": lambda x: x[0] < 1e-9})
    sensors = sf.Sensors([[0.5], [0.8]], np.linspace(0.1, 1, 10), lag=0.02)
    inflow = {"in": sf.Fixed(0)}
    return sf.Transport(
        mesh, sensors, conductivity=2e-3, velocity=[1], actuators=[[0.1]], boundary=inflow
    )


def well():
    boundary = {"left": sf.Store(1, 1, 2), "right": sf.Fixed(pulse(0))}
    known = {"boundary": boundary, "radial": True, "store": sf.Store(1, 1)}
    return sf.Transport(sf.line(30, 0.1), sf.Sensors([0.1, 0.5], TIMES), **known)


def pulse(index):
    return sf.Signal.steps([0, 0.1, 0.2 + 0.1 * index, 1], [0, 1, 0])


def spike(index):
    return sf.Spikes([[0.2 + 0.15 * index, 0.5]], [1.0])


def trunk():
    corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    return sf.Impedance.four_point(SQUARE, corners, [[0, 1, 3, 2]], extruded=True)


MODELS = {
    "river": (river, pulse),
    "release": (lambda: sf.Transport(SQUARE, sf.Sensors(POINTS, np.array(TIMES) * 5)), spike),
    "well": (well, lambda index: sf.Spikes([0.1], [index])),
    "heat": (lambda: sf.Heat(SQUARE, 0.04, 8, observe=sf.Sensors(POINTS, TIMES)), spike),
    "heater": (lambda: sf.Heat(SQUARE, 1, 8, actuators=[[0.4, 0.4]]), pulse),
    "diffusion": (lambda: sf.Diffusion(SQUARE), lambda index: np.full(72, 1.0 + index)),
    "plume": (lambda: sf.Plume(SQUARE, sf.Sensors([[1, 1, 0]], [0, 1]), sf.Wind(np.eye(2))), spike),
    "section": (trunk, lambda index: 1.0 + index),
    "kernel": (lambda: cases.problem_a()[0], spike),
}


@pytest.fixture
def restless():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


@pytest.mark.parametrize("name", MODELS)
def test_threads_share_a_fresh_model(name, restless):
    make, cause = MODELS[name]
    alone = make()
    right = [alone.forward(cause(index)) for index in range(THREADS)]
    for _ in range(2):
        model, together = make(), threading.Barrier(THREADS)

        def run(index, model=model, together=together):
            together.wait()
            return model.forward(cause(index))

        with ThreadPoolExecutor(THREADS) as pool:
            found = list(pool.map(run, range(THREADS)))
        assert np.allclose(found, right, rtol=0, atol=1e-8 * np.abs(right).max())
