"""Simulate the tables of the study beside this file."""

from pathlib import Path

import numpy as np

import sparsefem as sf

folder, each, angles = Path(__file__).parent, np.eye(16), np.arange(16) * np.pi / 8
electrodes = (0.115 * np.column_stack([np.cos(angles), np.sin(angles)])).round(6) + 0
currents, probes = 0.0015 * (each - np.roll(each, 5, axis=1)), each[:-1] - each[1:]
tank = sf.Impedance(sf.disc(96, 0.115), electrodes, currents, probes)
x, y = tank.mesh.p[:, tank.mesh.t].mean(axis=1)
rod, bar = np.hypot(x + 0.045, y - 0.03) < 0.03, (abs(x - 0.045) < 0.018) & (abs(y + 0.025) < 0.035)
errors = 0.002 * np.random.default_rng(0).standard_normal((2, *tank.data_shape))
tables = {
    "currents": currents,
    "probes": probes,
    "empty": tank.forward(8e-4) + errors[0],
    "readings": tank.forward(8e-4 * np.select([rod, bar], [1e-4, 1e4], 1)) + errors[1],
}
for name, table in tables.items():
    np.savetxt(folder / f"{name}.csv", table.round(4) + 0, "%g", ",")
rows = [f"E{number},{x:g},{y:g}\n" for number, (x, y) in enumerate(electrodes)]
(folder / "electrodes.csv").write_text("name,x,y\n" + "".join(rows))
