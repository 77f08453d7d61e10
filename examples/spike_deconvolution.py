"""Three spikes anywhere in a square, from sixteen simulated, blurred readings."""

import numpy as np

import sparsefem as sf

sensors = np.mgrid[1:5, 1:5].reshape(2, -1).T / 5


def blur(points):
    return np.exp(-((points[:, None] - sensors) ** 2).sum(axis=2) / 0.1) / (0.1 * np.pi)


model = sf.Kernel(blur, lower=(0, 0), upper=(1, 1))
truth = sf.Spikes([[0.28, 0.71], [0.51, 0.27], [0.71, 0.53]], [1, -0.7, 0.8])

result = sf.solve(model, model.forward(truth), sf.PointSources(0.1))
print(result)
result.plot(truth).savefig("spike_deconvolution.png")
