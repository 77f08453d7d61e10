"""The example of the SLIP paper: a control with five settings whose response tracks a cosine."""

import numpy as np

import sparsefem as sf

# The L² norm on (-1, 1) by the midpoint rule: each reading carries the root of its weight.
times, root = (np.arange(4096) + 0.5) / 2048 - 1, np.sqrt(1 / 2048)

edges = np.linspace(-1, 1, 513)
s = np.pi * (np.maximum(times[:, None] - edges, 0) - 1) / np.sqrt(2)
primitive = 0.1 * np.exp(-s) * (np.sin(s) + np.cos(s))
model = sf.Linear(-np.diff(primitive, axis=1) * root, edges)
target = 0.4 * np.cos(2 * np.pi * times) * root

levels = sf.IntegerLevels(1e-4, levels=[-2, -1, 0, 1, 2])
result = sf.solve(model, target, levels)
print(result)
print(f"\nSLIP from zero ends at {sf.solve(model, target, levels, sf.SLIP()).objective:.6g}")
result.plot().savefig("integer_tracking.png")
