"""Two sources inside a solid part, from simulated thermometers on its surface."""

from pathlib import Path

import numpy as np

import sparsefem as sf

mesh = sf.read_mesh(Path(__file__).parents[1] / "meshes" / "bracket.msh")
surface = mesh.p.T[np.random.default_rng(0).choice(mesh.boundary_nodes(), 60, replace=False)]
model = sf.Heat(
    mesh,
    final_time=0.04,
    steps=200,
    diffusivity={"foot": 1.0, "wall": 0.6},
    boundary={"base": sf.Exchange(2.0, ambient=0.0)},
    observe=sf.Sensors(surface, times=[0.01, 0.02, 0.04]),
)
truth = sf.Spikes([[0.2, 0.4, 0.8], [0.75, 0.25, 0.2]], [2.0, 1.5])
data = sf.add_noise(model, model.forward(truth), level=0.01, seed=0)
data[1, 7] = np.nan  # A reading that was lost.

result = sf.solve(model, data, sf.PointSources(40, positive=True))
print(result)
result.plot(truth).savefig("heat_in_a_bracket.png")
sf.write_fields("heat_in_a_bracket.vtu", mesh, dual=result.dual)
