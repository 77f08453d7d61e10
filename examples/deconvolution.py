"""A blurred step function from nine simulated readings: the first example of the PDAJ paper."""

import numpy as np

import sparsefem as sf


def blur(t):
    return np.exp(-((t[:, None] - np.arange(1, 10) / 10) ** 2) / 0.02) / np.sqrt(0.02 * np.pi)


model = sf.Integrals(blur, (0, 1))
truth = sf.Signal.steps([0, 0.27, 0.52, 0.78, 1], [0.5, 1.5, 0, 0.75])
data = sf.add_noise(model, model.forward(truth), level=1e-3, seed=0)

result = sf.solve(model, data, sf.TotalVariation(1e-3))
print(result)
result.plot(truth).savefig("deconvolution.png")

published = sf.solve(model, data, sf.TotalVariation(1e-3), sf.PDAJ())
print(f"\nPDAJ: {published.iterations} iterations, {len(published.estimate.jumps)} jumps")
