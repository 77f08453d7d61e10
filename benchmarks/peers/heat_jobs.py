"""Three jobs with many readings, for `heat.py`. They use only what every version has.

The argument names one. It prints, as JSON, the seconds from the model to the refit, and the answer.
"""

import json
import sys
import time

import numpy as np

import sparsefem as sf


def field():
    """The whole field, so early that hundreds of modes survive."""
    places = [[0.25, 0.3], [0.5, 0.22], [0.77, 0.35], [0.3, 0.71], [0.52, 0.53], [0.72, 0.76]]
    return sf.Heat(sf.rectangle(128), 1e-3, 100), places, 0.5


def camera():
    """1,600 pixels at twenty times."""
    pixels = np.mgrid[0.0125:0.9875:40j, 0.0125:0.9875:40j].reshape(2, -1).T
    frames = sf.Sensors(pixels, np.linspace(1e-3, 0.02, 20))
    places = [[0.27, 0.33], [0.68, 0.24], [0.41, 0.72], [0.74, 0.61]]
    return sf.Heat(sf.rectangle(128), 0.02, 2000, observe=frames), places, 0.1


def solid():
    """Sixty sensors in a cube of tetrahedra, at five times."""
    points = np.random.default_rng(1).uniform(0.1, 0.9, (60, 3))
    sensors = sf.Sensors(points, np.linspace(4e-3, 0.02, 5))
    places = [[0.31, 0.42, 0.66], [0.69, 0.28, 0.37], [0.53, 0.74, 0.48]]
    return sf.Heat(sf.box(40), 0.02, 400, observe=sensors), places, 0.1


if __name__ == "__main__":
    job = {job.__name__: job for job in (field, camera, solid)}[sys.argv[1]]
    model, places, noise = job()
    truth = sf.Spikes(places, np.linspace(1, 2, len(places)))
    data = model.forward(truth)
    data += np.random.default_rng(0).normal(0, noise, data.shape)
    start = time.perf_counter()
    result = sf.solve(job()[0], data, sf.PointSources(), noise=noise)
    found = result.refit().estimate
    print(json.dumps([time.perf_counter() - start, result.objective, found.positions.tolist()]))
