"""Two moving sources from simulated Fourier readings: apart, and then crossing.

Readings do not say which source is which, and it is cheaper to rebound than to cross.
"""

import numpy as np

import sparsefem as sf

k, times = np.arange(20), np.linspace(0, 1, 31)
frequencies = 0.2 * k * [np.cos(k), np.sin(k)]


def fourier(points):
    z = np.minimum(1, np.minimum(points, 1 - points) / 0.1)
    window = (10 * z**3 - 15 * z**4 + 6 * z**5).prod(axis=1, keepdims=True)
    return np.exp(-2j * np.pi * points @ frequencies) * window / np.sqrt(20)


model = sf.Frames(sf.Kernel(fourier, lower=(0, 0), upper=(1, 1)), times)
for name, ends in {
    "apart": [[[0.2, 0.25], [0.8, 0.25]], [[0.8, 0.75], [0.2, 0.75]]],
    "crossing": [[[0.2, 0.2], [0.8, 0.8]], [[0.8, 0.2], [0.2, 0.8]]],
}.items():
    truth = sf.Tracks(times, np.column_stack([1 - times, times]) @ ends, [1, 1])
    result = sf.solve(model, model.forward(truth), sf.MovingSources(mass=0.1, motion=0.1))
    print(result, end="\n\n")
    result.plot(truth).savefig(f"moving_sources_{name}.png")
