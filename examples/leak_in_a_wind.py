"""Two gas leaks, from a steady plume. The readings are simulated from the closed form."""

import numpy as np
from scipy.special import k0e

import sparsefem as sf

WIND, SPREAD = np.array([2.0, 0.3]), 4.0
truth = sf.Spikes([[3, 7], [31, -12]], [50, 25])
points = np.mgrid[20:80:5j, -24:24:7j].reshape(2, -1).T
ways = points[:, None] - truth.positions
far = np.linalg.norm(WIND) * np.linalg.norm(ways, axis=2) / (2 * SPREAD)
clean = k0e(far) * np.exp(ways @ WIND / (2 * SPREAD) - far) @ truth.weights / (2 * np.pi * SPREAD)
random = np.random.default_rng(0)
data = clean * random.normal(1, 0.03, len(points)) + random.normal(0, 0.01, len(points))

model = sf.Transport(
    sf.rectangle((84, 60), lower=(-30, -50), upper=(110, 50)),
    sf.Sensors(points),
    conductivity=SPREAD,
    velocity=WIND,
    boundary={"left": sf.Fixed(0), "bottom": sf.Fixed(0)},
    release="steady",
)
result = sf.solve(model, data, sf.PointSources(positive=True), noise=sf.Noise(0.01, relative=0.03))
refit = result.refit()
print(refit, f"The truth is\n{truth}", sep="\n\n")
refit.plot().savefig("leak_in_a_wind.png")
