"""The worked cases of `sparsefem demo`. Each prints its result, and returns it with the truth."""

from collections.abc import Callable

import numpy as np

from sparsefem.cli.ready import CHECKOUT
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes, named_columns
from sparsefem.fem.boundary import Exchange, Fixed
from sparsefem.fem.sensors import Sensors
from sparsefem.io.meshes.read import read_mesh
from sparsefem.mesh.cells import centres
from sparsefem.mesh.grids import rectangle
from sparsefem.methods.atoms.jumps.variation import TGV, TotalVariation
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.methods.expansions.regularisers import Haar
from sparsefem.methods.schedules.integer_levels import IntegerLevels
from sparsefem.models.evolution.heat import Heat
from sparsefem.models.evolution.wave import Wave
from sparsefem.models.maps.integrals import Integrals
from sparsefem.models.maps.linear import Linear
from sparsefem.models.noise import add_noise
from sparsefem.models.steady.diffusion import Diffusion
from sparsefem.study.result import Result
from sparsefem.study.solve import solve
from sparsefem.text import figures, table


def heat() -> tuple[Result, object]:
    """Three sources in a plate with holes and two materials."""
    print("Three sources in a plate, from simulated thermometers with 1% noise.\n")
    mesh = read_mesh(CHECKOUT / "meshes" / "plate.msh")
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

    assert isinstance(result.sources, Spikes)
    found = result.sources
    nearest = np.linalg.norm(truth.positions[:, None] - found.positions, axis=2).argmin(axis=1)
    columns = {f"true {name}": values for name, values in named_columns(truth).items()}
    columns |= {f"found {name}": values[nearest] for name, values in named_columns(found).items()}
    print("\nBeside the truth")
    print(table({name: figures(values.tolist(), 3) for name, values in columns.items()}))
    return result, truth


def diffusion() -> tuple[Result, object]:
    """Two inclusions in a square."""
    print("A diffusion coefficient, from a simulated steady state with 0.1% noise.\n")
    model = Diffusion(rectangle(64, element="quad"))
    x, y = centres(model.mesh).T
    truth = (
        1.0
        + 2 * (np.hypot(x - 0.3, y - 0.7) < 0.17)
        + ((x > 0.6) & (x < 0.85) & (y < 0.5) & (y > 0.15))
    )
    data = add_noise(model, model.forward(truth), level=1e-3, seed=0)
    print(result := solve(model, data, Haar(3e-12)))
    error = np.linalg.norm(result.estimate - truth) / np.linalg.norm(truth)
    print(f"\nIt is {error:.1%} from the truth.")
    return result, truth


def wave() -> tuple[Result, object]:
    """The wave example of the PDAJ paper."""
    print("The switching of two actuators, from a simulated wave with 5% noise.\n")
    model = Wave(
        rectangle(48, (-1, -1), (1, 1)), [[0.5, 0.5], [-0.5, -0.5]], final_time=1, steps=96
    )
    levels = [[0.05, 0.775], [0.65, -0.025], [0.15, 0.975], [0.35, 0.275]]
    truth = Signal.steps([0, 0.25, 0.5, 0.75, 1], levels)
    data = add_noise(model, model.forward(truth), level=0.05, seed=0)
    print(result := solve(model, data, TotalVariation(1e-5)))
    print(f"\nThe truth: {truth}")
    return result, truth


def tgv() -> tuple[Result, object]:
    """A piecewise linear signal."""
    print("Jumps and kinks, from 12 simulated Fourier coefficients with 1% noise.\n")
    model = Integrals(lambda t: np.exp(-0.55j * np.outer(t, np.arange(1, 13))), (0, 10))
    truth = Signal((0, 10), -7, 7.5, Spikes([6.3, 9.1], [5, -8.3]), Spikes([2, 7.8], [-4.5, -8.2]))
    data = add_noise(model, model.forward(truth), level=0.01, seed=0)
    print(result := solve(model, data, TGV(0.5, 0.4)))
    print(f"\nThe truth: {truth}")
    return result, truth


def integer() -> tuple[Result, object]:
    """The tracking example of the SLIP paper, by the midpoint rule."""
    print("A control with five settings, whose response tracks a cosine.\n")
    edges, times = np.linspace(-1, 1, 257), (np.arange(1024) + 0.5) / 512 - 1
    s = np.pi * (np.maximum(times[:, None] - edges, 0) - 1) / np.sqrt(2)
    matrix = -np.diff(0.1 * np.exp(-s) * (np.sin(s) + np.cos(s)), axis=1)
    root = np.sqrt(2 / len(times))
    model, target = Linear(root * matrix, edges), root * 0.4 * np.cos(2 * np.pi * times)
    print(result := solve(model, target, IntegerLevels(1e-4, levels=range(-2, 3))))
    return result, None


DEMOS: dict[str, Callable[[], tuple[Result, object]]] = {
    demo.__name__: demo for demo in (heat, diffusion, wave, tgv, integer)
}
