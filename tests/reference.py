"""Plain implementations on scikit-fem's assembly and SciPy's solvers, to compare with."""

from pathlib import Path

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

import sparsefem as sf

ROOT = Path(__file__).parent.parent
MESHES, DATA = ROOT / "meshes", ROOT / "examples" / "data"
KINDS = ["line", "triangle", "quad", "tet", "hex"]


def grid(kind, cells, jitter=0.0):
    """The unit box, with its inner nodes moved by `jitter` cells."""
    if kind == "line":
        mesh = skfem.MeshLine(np.linspace(0, 1, cells + 1)).with_boundaries(
            {"left": lambda x: x[0] == 0, "right": lambda x: x[0] == 1}
        )
    else:
        mesh = (sf.rectangle if kind in ("triangle", "quad") else sf.box)(cells, element=kind)
    inner = mesh.interior_nodes()
    shifts = np.random.default_rng(0).uniform(-1, 1, mesh.p[:, inner].shape)
    mesh.p[:, inner] += jitter / cells * shifts
    return mesh


def matrices(mesh, coefficient=1.0):
    """The mass and the stiffness."""
    basis = skfem.Basis(mesh, mesh.elem(), intorder=2)
    a = np.reshape(coefficient, (-1, 1))
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(basis)
    return mass, skfem.BilinearForm(lambda u, v, _: a * dot(grad(u), grad(v))).assemble(basis)


def probes(mesh, points):
    return skfem.Basis(mesh, mesh.elem()).probes(np.asarray(points, float).T).tocsr()


class SteppedHeat:
    """Backward Euler, step by step, with zero boundary values."""

    def __init__(self, mesh, final_time, steps, diffusivity=1.0):
        self.mesh, self.steps, self.free = mesh, steps, mesh.interior_nodes()
        self.mass, stiffness = matrices(mesh, diffusivity)
        matrix = self.mass + final_time / steps * stiffness
        self.factors = splu(matrix[self.free][:, self.free].tocsc())

    def states(self, load):
        for _ in range(self.steps):
            state = np.zeros(load.shape)
            state[self.free] = self.factors.solve(load[self.free])
            yield state
            load = self.mass @ state

    def final(self, load):
        for state in self.states(load):
            last = state
        return last

    def objective_and_gap(self, data, spikes, weight):
        state = self.final(spikes.weights @ probes(self.mesh, spikes.positions))
        r = data - state
        scale = min(1, weight / np.abs(self.final(self.mass @ r)).max())
        objective = r @ self.mass @ r / 2 + weight * np.abs(spikes.weights).sum()
        return objective, objective - scale * r @ self.mass @ (data - scale * r / 2)


def three_sources(cells=128, steps=2000):
    """The model, the simulated readings from the closed form, and the truth."""
    points = np.loadtxt(DATA / "sensors.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    table = np.loadtxt(DATA / "readings.csv", delimiter=",", skiprows=1)
    model = sf.Heat(sf.rectangle(cells), 0.02, steps, observe=sf.Sensors(points, table[:, 0]))
    truth = sf.Spikes([[0.313, 0.702], [0.688, 0.641], [0.471, 0.268]], [2.0, 1.2, 0.7])
    return model, table[:, 1:], truth


def heat_in_a_square(sources, points, times, diffusivity=1.0):
    """The closed form `(times, points)` for spikes in the unit square, held at zero, by images."""
    spread = 4 * diffusivity * np.reshape(times, (-1, 1, 1, 1, 1))
    shifts = 2.0 * np.arange(-2, 3)
    here, there = np.asarray(points)[:, None, :, None], sources.positions[:, :, None]
    images = [np.exp(-((here + sign * there + shifts) ** 2) / spread) for sign in (-1, 1)]
    lines = ((images[0] - images[1]) / np.sqrt(np.pi * spread)).sum(axis=-1)
    return lines.prod(axis=-1) @ sources.weights


def faulty_readings(fault, sources, sensors, random, noise=0.1):
    """Simulated readings of the closed form, with white noise and one fault of real sensors."""
    points, times, count = sensors.points, sensors.times, len(sensors.points)
    if fault == "misplaced":
        points = points + 0.003 * random.standard_normal(points.shape)
    data = heat_in_a_square(sources, points, times, 1.03 if fault == "diffusivity" else 1)
    if fault == "gain":
        data *= 1 + 0.02 * random.standard_normal(count)
    if fault == "offset":
        data += 2 * noise * random.standard_normal(count)
    if fault == "drift":
        alike = 0.9 ** np.abs(np.subtract.outer(*2 * [np.arange(len(times))]))
        data += 1.5 * noise * np.linalg.cholesky(alike) @ random.standard_normal(data.shape)
    return data + noise * random.standard_normal(data.shape)


def scored(refit, truth):
    """Each true number's miss in standard errors, the true sources determined, and the false."""
    found, errors = refit.estimate, refit.errors
    apart = np.linalg.norm(truth.positions[:, None] - found.positions, axis=2)
    strength = np.where(apart < 0.05, np.abs(found.weights), -apart)
    own = strength.argmax(axis=1)
    misses = np.column_stack(
        [
            (found.positions[own] - truth.positions) / errors.positions[own],
            (found.weights[own] - truth.weights) / errors.weights[own],
        ]
    )
    return misses, refit.determined[own], np.delete(refit.determined, own).sum()


def small_heat(**options):
    """A quick problem: its model and noisy data."""
    model = sf.Heat(sf.rectangle(20), 0.01, 20, **options)
    clean = model.forward(sf.Spikes([[0.31, 0.64], [0.72, 0.27]], [2.0, -1.0]))
    return model, sf.add_noise(model, clean, 0.02, seed=1)


def orders(errors):
    """The rates of convergence between runs that halve a step."""
    return np.log2(np.divide(errors[:-1], errors[1:]))
