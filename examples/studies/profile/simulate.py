"""Simulate the survey beside this file, on a mesh that the study does not use."""

from pathlib import Path

import numpy as np

import sparsefem as sf

x = 2.0 * np.arange(14)
electrodes = np.column_stack([x, (100 + np.tanh(x / 8 - 1.5)).round(2)])
rows = np.array([[a + 1, a, a + n + 1, a + n + 2] for n in range(1, 7) for a in range(12 - n)])
ground = sf.Impedance.four_point(sf.section(electrodes).refined(), electrodes, rows, extruded=True)
ohms = ground.forward(lambda p: np.where((abs(p - [15, 97.5]) < [3, 1.5]).all(axis=1), 0.05, 0.005))
ohms *= 1 + 0.02 * np.random.default_rng(0).standard_normal(len(rows))
lines = [f"{len(x)}# Electrodes", "# x z", *(f"{x:g}\t{z:g}" for x, z in electrodes)]
lines += [f"{len(rows)}# Readings", "# a b m n r err/%"]
lines += [
    "\t".join([*map(str, row + 1), f"{r:.4g}", "2"]) for row, r in zip(rows, ohms, strict=True)
]
Path(__file__).with_name("survey.ohm").write_text("\n".join(lines) + "\n")
