"""Problems with known answers, each as (model, data). The tests and the benchmarks share them."""

import numpy as np
import scipy.sparse as sp
from reference import DATA
from scipy.optimize import Bounds, LinearConstraint, milp

import sparsefem as sf

DECONVOLUTION = [
    0.465357,
    0.729412,
    1.09709,
    1.230749,
    0.859489,
    0.344623,
    0.213207,
    0.422262,
    0.544037,
]
FREQUENCIES = 10 * np.arange(1, 9) / 9
FOURIER = np.array(
    [-30.6405, -0.7892, -0.4879, -1.9765, 0.7485, -0.353, 2.1125, 1.289]
) + 1j * np.array([-13.1566, 0.6959, 3.6251, 2.8436, 4.4156, -1.6304, 0.1947, 1.6747])
CONTROLS = np.array([[0.05, 0.65, 0.15, 0.35], [0.775, -0.025, 0.975, 0.275]]).T
ACTUATORS = [[0.5, 0.5], [-0.5, -0.5]]


def inclusions(points):
    x, y = points.T[:2]
    disc = (x - 0.35) ** 2 + (y - 0.62) ** 2 < 0.04
    block = (x > 0.45) & (x < 0.85) & (y > 0.4) & (y < 0.7)
    wedge = (y > 0.15) & (y - 0.15 < 1.5 * (0.25 - abs(x - 0.45)))
    return 1 + disc + 2 * block + 1.5 * wedge


def diffusion(**options):
    mesh = sf.rectangle(128, element="quad")
    data = np.load(DATA / "diffusion_128.npy")[*np.round(128 * mesh.p).astype(int)]
    return sf.Diffusion(mesh, **options), data


def deconvolution():
    def kernel(t):
        return np.exp(-((t[:, None] - np.arange(1, 10) / 10) ** 2) / 0.02) / np.sqrt(0.02 * np.pi)

    return sf.Integrals(kernel, (0, 1)), DECONVOLUTION


def fourier():
    return sf.Integrals(lambda t: np.exp(-1j * np.outer(t, FREQUENCIES)), (0, 10)), FOURIER


def wave(cells, steps, **options):
    return sf.Wave(sf.rectangle(cells, (-1, -1), (1, 1)), ACTUATORS, 1, steps, **options)


def primitive(t):
    s = np.pi * (np.maximum(t, 0) - 1) / np.sqrt(2)
    return 0.1 * np.exp(-s) * (np.sin(s) + np.cos(s))


def quadrature():
    nodes, weights = np.polynomial.legendre.leggauss(5)
    times = (np.arange(2048)[:, None] + (nodes + 1) / 2).ravel() / 1024 - 1
    return times, np.sqrt(np.tile(weights, 2048) / 2048)


def tracking(cells):
    times, roots = quadrature()
    edges = np.linspace(-1, 1, cells + 1)
    matrix = -np.diff(primitive(times[:, None] - edges), axis=1) * roots[:, None]
    return sf.Linear(matrix, edges), 0.4 * np.cos(2 * np.pi * times) * roots


def problem_a(with_gradient=False):
    sensors = np.mgrid[1:5, 1:5].reshape(2, -1).T / 5

    def kernel(x):
        return np.exp(-((x[:, None] - sensors) ** 2).sum(axis=2) / 0.1) / (0.1 * np.pi)

    def gradient(x):
        return -20 * (x[:, None] - sensors) * kernel(x)[..., None]

    model = sf.Kernel(kernel, (0, 0), (1, 1), gradient if with_gradient else None)
    return model, model.forward(
        sf.Spikes([[0.28, 0.71], [0.51, 0.27], [0.71, 0.53]], [1, -0.7, 0.8])
    )


def moving(ends, weights, frames=51):
    """Sources on straight lines between `ends` (n, 2, 2), seen at frequencies on a spiral."""
    k = np.arange(20)
    frequencies, times = 0.2 * k * [np.cos(k), np.sin(k)], np.linspace(0, 1, frames)

    def kernel(x):
        z = np.minimum(1, np.minimum(x, 1 - x) / 0.1)
        window = (10 * z**3 - 15 * z**4 + 6 * z**5).prod(axis=1, keepdims=True)
        return np.exp(-2j * np.pi * x @ frequencies) * window / np.sqrt(20)

    model = sf.Frames(sf.Kernel(kernel, (0, 0), (1, 1)), times)
    positions = np.column_stack([1 - times, times]) @ np.array(ends)
    return model, model.forward(sf.Tracks(times, positions, weights))


def trust_region_by_milp(slopes, start, widths, levels, weight, radius):
    """The least `slopes · v + weight · TV(v)`, with the paper's variables where they suffice."""
    cells = len(start)
    if (np.diff(levels) == 1).all():
        values, bounds, one_each = sp.eye_array(cells), (levels[0], levels[-1]), None
    else:
        values, bounds = sp.kron(sp.eye_array(cells), levels[None]), (0, 1)
        one_each = sp.kron(sp.eye_array(cells), np.ones((1, len(levels))))
    count, eye, jumps = values.shape[1], sp.eye_array(cells), sp.eye_array(cells - 1)
    changes = (sp.eye_array(cells - 1, cells, k=1) - sp.eye_array(cells - 1, cells)) @ values
    rows = [
        [values, -eye, None],
        [-values, -eye, None],
        [changes, None, -jumps],
        [-changes, None, -jumps],
    ]
    rows.append([None, sp.csr_array(widths[None]), None])
    upper = np.concatenate([start, -start, np.zeros(2 * cells - 2), [radius]])
    constraints = [LinearConstraint(sp.block_array(rows), ub=upper)]
    if one_each is not None:
        constraints.append(
            LinearConstraint(sp.hstack([one_each, sp.csr_array((cells, 2 * cells - 1))]), 1, 1)
        )
    sizes = [count, 2 * cells - 1]
    return milp(
        np.concatenate([slopes @ values, np.zeros(cells), np.full(cells - 1, weight)]),
        constraints=constraints,
        integrality=np.repeat([1, 0], sizes),
        bounds=Bounds(np.repeat([bounds[0], 0], sizes), np.repeat([bounds[1], np.inf], sizes)),
        options={"mip_rel_gap": 1e-9},
    ).fun
