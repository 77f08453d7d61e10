"""Move a mass by 1 in a time of 2, and stop it, with the least force: push, then brake."""

import numpy as np

import sparsefem as sf

edges = np.linspace(0, 2, 201)
middles = (edges[1:] + edges[:-1]) / 2
position_and_speed = np.array([2 - middles, np.ones(200)]) * np.diff(edges)

result = sf.solve(sf.Linear(position_and_speed, edges), [1, 0], sf.MinimumEffort(1e-4))
print(result)
result.plot(sf.Signal.steps([0, 1, 2], [1, -1])).savefig("bang_bang.png")
