"""An inclusion, from simulated sensors on the plate's edges while heat is driven across it."""

from pathlib import Path

import numpy as np

import sparsefem as sf

mesh = sf.read_mesh(Path(__file__).parents[1] / "meshes" / "plate.msh")
sensors = sf.Sensors(mesh.p.T[mesh.boundary_nodes()[::6]])


def ambient(direction, waves):
    return lambda points: np.cos(waves * np.pi * points @ direction)


patterns = [([0.5, 0], 1), ([0, 1], 1), ([0.5, 0], 2), ([0.5, 1], 1), ([0.5, -1], 1), ([0.5, 0], 3)]
experiments = [sf.Experiment(0, sf.Exchange(3.0, ambient(*pattern))) for pattern in patterns]
model = sf.Diffusion(mesh, experiments=experiments, observe=sensors)

x, y = mesh.p[:, mesh.t].mean(axis=1)
truth = np.where((abs(x - 1.12) < 0.13) & (abs(y - 0.72) < 0.16), 0.25, 1.0)
clean = model.forward(truth)
data = clean + 2e-4 * np.random.default_rng(0).standard_normal(clean.shape)

result = sf.solve(model, data, sf.Haar(), noise=2e-4)
print(result)
result.plot(truth).savefig("inclusion_in_a_plate.png")
