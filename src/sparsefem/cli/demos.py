"""The worked cases of `sparsefem demo`. Each prints its result, and returns it with the truth."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.table import figures, table
from sparsefem.fem.boundary import Exchange, Fixed
from sparsefem.fem.sensors import Sensors
from sparsefem.mesh.read import read_mesh
from sparsefem.models.heat import Heat
from sparsefem.models.noise import add_noise
from sparsefem.regularisers.point_sources import PointSources
from sparsefem.solvers.result import Result
from sparsefem.study.solve import solve

PLATE = Path(__file__).with_name("plate.msh")


def heat() -> tuple[Result, Any]:
    """Three sources in a plate with holes and two materials."""
    print("Three sources in a plate, from simulated thermometers with 1% noise.\n")
    mesh = read_mesh(PLATE)
    grid = np.mgrid[0.1:1.9:10j, 0.1:0.9:5j].reshape(2, -1).T
    clear = np.linalg.norm(grid[:, None] - [[0.5, 0.5], [1.5, 0.5]], axis=2).min(axis=1) > 0.16
    model = Heat(
        mesh,
        final_time=0.03,
        steps=300,
        diffusivity={"steel": 1.0, "copper": 2.5},
        boundary={"left": Fixed(0), "holes": Exchange(5.0, 0.0)},
        observe=Sensors(grid[clear], times=[0.005, 0.01, 0.02, 0.03]),
    )
    truth = Spikes([[0.42, 0.82], [1.18, 0.31], [1.77, 0.74]], [2.0, 1.5, 1.0])
    data = add_noise(model, model.forward(truth), level=0.01, seed=0)
    result = solve(model, data, PointSources(6.0, positive=True))
    print(result)

    assert result.sources is not None
    found = result.sources
    nearest = np.linalg.norm(truth.positions[:, None] - found.positions, axis=2).argmin(axis=1)
    columns = {f"true {name}": values for name, values in truth.columns().items()}
    columns |= {f"found {name}": values[nearest] for name, values in found.columns().items()}
    print("\nBeside the truth")
    print(table({name: figures(values.tolist(), 3) for name, values in columns.items()}))
    return result, truth


DEMOS: dict[str, Callable[[], tuple[Result, Any]]] = {"heat": heat}
