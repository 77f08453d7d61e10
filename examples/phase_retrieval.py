"""A complex vector from the simulated intensities of 320 random projections."""

import numpy as np

import sparsefem as sf

t = np.linspace(0, 1, 40)
truth = sf.LowRank([np.sin(np.pi * t) * np.exp(9j * t**2)], [1])
model = sf.Quadratic(np.random.default_rng(0).standard_normal((320, 40, 2)) @ [1, 1j])
data = sf.add_noise(model, model.forward(truth), level=0.01, seed=0)

result = sf.solve(model, data, sf.Trace(100))
print(result)
result.plot(truth).savefig("phase_retrieval.png")
