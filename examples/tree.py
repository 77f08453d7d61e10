"""The hollow of a standing tree, from four-point readings at 24 nails round its trunk.

If SPARSEFEM_MEASURED names a folder that holds tree/, the readings are those of a lime tree: see
docs/sections.md. If not, a twin of that trunk is simulated.
"""

import os
from pathlib import Path

import numpy as np

import sparsefem as sf


def find(electrodes, rows, ohms):
    mesh = sf.section(electrodes, ring=True)
    trunk = sf.Impedance.four_point(mesh, electrodes, rows, extruded=True)
    return mesh, sf.solve(trunk, ohms, sf.Regions(reference="auto"), noise=sf.Noise(0, 0.03))


def core_and_outside(mesh, result):
    """The geometric mean of the resistivity within 0.1 m of the centre, and beyond 0.18 m."""
    (x, y), (a, b, c) = mesh.p[:, mesh.t].mean(axis=1), mesh.p.T[mesh.t] @ [1, 1j]
    areas, logs = abs(((b - a).conj() * (c - a)).imag), -np.log(result.estimate)
    parts = np.hypot(x, y) < 0.1, np.hypot(x, y) > 0.18
    return [np.exp(np.average(logs[part], weights=areas[part])) for part in parts]


def measured(folder):
    nails, table = (
        np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)
        for name in ("electrodes", "readings")
    )
    return nails[:, 1:], table[:, :4] - 1, table[:, 4]


def simulated():
    angles = np.arange(24) * np.pi / 12
    nails = 0.24 * np.column_stack([np.cos(angles), np.sin(angles)])
    rows = np.array([[a, a + 1, a + k, a + k + 1] for k in range(2, 13) for a in range(24)]) % 24
    trunk = sf.Impedance.four_point(sf.disc(32, 0.24), nails, rows, extruded=True)
    ohms = trunk.forward(lambda p: np.where(np.hypot(*(p + 0.03).T) < 0.11, 5e-4, 6e-3))
    return nails, rows, ohms * (1 + 0.03 * np.random.default_rng(0).standard_normal(len(rows)))


if __name__ == "__main__":
    folder = os.environ.get("SPARSEFEM_MEASURED")
    found = folder and Path(folder, "tree").is_dir()
    print("Measured readings." if found else "Simulated readings.")
    mesh, result = find(*(measured(Path(folder, "tree")) if found else simulated()))
    print(result)
    print("Core {:.0f} Ωm, outside {:.0f} Ωm".format(*core_and_outside(mesh, result)))
    result.plot().savefig("tree.png")
