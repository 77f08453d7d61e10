"""Resistivity surveys against pyGIMLi, which also simulates their readings on its own mesh."""

import os
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
from measure import ROOT, alone, heading, row, run, timed
from surveys import dipoles, layers, level, pole_dipoles, read, wenner

import sparsefem as sf
from sparsefem.mesh.locate import Locator

ERROR = 0.03
# The electrodes' count and gap, the rows, the resistivities around and within, and the body: the
# depth of a layer's top, or a block's (left, right, top, bottom).
GROUNDS = {
    "Conductive block, Wenner": (36, 2.0, wenner(36), 200, 20, (40, 52, 3, 8.5)),
    "Resistive block, dipoles": (28, 1.0, dipoles(28), 60, 400, (8.3, 12.8, 0.8, 2.9)),
    "Conductive block, poles": (30, 5.0, pole_dipoles(30), 300, 50, (55, 85, 7, 19)),
    "Conductive layer, dipoles": (28, 3.0, dipoles(28), 250, 40, 5.2),
    "Resistive layer, Wenner": (36, 1.0, wenner(36), 30, 150, 3.3),
}
LARGE = (
    64,
    1.0,
    np.vstack([wenner(64), dipoles(64, 8, (1, 2, 3, 4))])[:2000],
    100,
    10,
    (20, 28, 1.5, 5),
)


def inside(body, points):
    x, depth = points[:, 0], -points[:, 1]
    if np.isscalar(body):
        return depth > body
    return (x > body[0]) & (x < body[1]) & (depth > body[2]) & (depth < body[3])


def simulated(count, gap, rows, around, within, body):
    from peers import gimli

    electrodes, shapes = (
        level(gap * np.arange(count)),
        {"depths" if np.isscalar(body) else "blocks": [body]},
    )
    clean = gimli.simulated(
        electrodes, rows, lambda p: np.where(inside(body, p), within, around), **shapes
    )
    return (
        electrodes,
        rows,
        clean * (1 + ERROR * np.random.default_rng(1).standard_normal(len(rows))),
    )


def by_us(electrodes, rows, data, regulariser=None):
    mesh = sf.section(electrodes)
    model = sf.Impedance.four_point(mesh, electrodes, rows, extruded=True)
    result = sf.solve(
        model, data, regulariser or sf.Regions(reference="auto"), noise=sf.Noise(0, ERROR)
    )
    return lambda p: 1 / result.estimate[Locator(mesh).locate(p, str)[0]], result._context.fitted


def by_gimli(electrodes, rows, data):
    from peers import gimli

    return gimli.inverted(electrodes, rows, data, ERROR, len(os.sched_getaffinity(0)))


def judged(ground, data, image, fitted):
    """The residual in per cent, and the overlap at the image's best threshold."""
    count, gap, _, around, within, body = ground
    length = gap * (count - 1)
    points = length * np.mgrid[0.1:0.9:120j, -1 / 6 : -1 / 600 : 50j].reshape(2, -1).T
    truth, values = inside(body, points), np.sign(within - around) * image(points)
    masks = (values >= cut for cut in np.nanquantile(values, np.linspace(0, 1, 400)))
    overlap = max((mask & truth).sum() / (mask | truth).sum() for mask in masks)
    return 100 * np.sqrt(np.mean((fitted / data - 1) ** 2)), overlap


def images():
    methods = "Regions", "Materials", "pyGIMLi"
    heading(
        "Residual in %, and overlap",
        "ground",
        *(f"{m}: {w}" for m in methods for w in ("%", "overlap")),
    )
    for name, ground in GROUNDS.items():
        survey, known = simulated(*ground), sf.Materials([1, ground[3] / ground[4]], None, "auto")
        found = by_us(*survey), by_us(*survey, known), by_gimli(*survey)
        row(name, *(figure for own in found for figure in judged(ground, survey[2], *own)))


def _timed(method, ground, survey):
    """After a small job, which loads the kernels."""
    method(few := level(np.arange(8.0)), wenner(8), read(layers(few[:, 0], 1, 3), wenner(8)))
    seconds, found = timed(lambda: method(*survey))
    return seconds, *judged(ground, survey[2], *found)


def speed():
    heading("From the readings to the image", "electrodes", "rows", "by", "s", "%", "overlap", "GB")
    for ground in GROUNDS["Resistive block, dipoles"], LARGE:
        survey = simulated(*ground)
        for name, method in ("sparsefem", by_us), ("pyGIMLi", by_gimli):
            figures, peak = alone(_timed, method, ground, survey)
            row(ground[0], len(ground[2]), name, *figures, peak)


def growth():
    """The model, its readings, and a product with the Jacobian and with its adjoint."""
    heading("64 electrodes", "rows", "s", "MB")
    electrodes, random = level(np.arange(64.0)), np.random.default_rng(0)
    mesh = sf.section(electrodes)

    def job(rows):
        model = sf.Impedance.four_point(mesh, electrodes, rows, extruded=True)
        linear = model.linearise(1.0)
        assert np.median(model.forward(1.0) / read(layers(electrodes[:, 0]), rows)) > 0.99
        return linear.adjoint(linear.forward(np.ones(mesh.t.shape[1])))

    for count in 2_000, 20_000, 200_000:
        rows = random.random((count, 64)).argsort(axis=1)[:, :4]
        tracemalloc.start()
        seconds = timed(lambda own=rows: job(own))[0]
        row(count, seconds, tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()


def tree():
    example = runpy.run_path(ROOT / "examples" / "tree.py")
    folder = Path(os.environ.get("SPARSEFEM_MEASURED", "nowhere"), "tree")
    survey = example["measured"](folder) if folder.is_dir() else example["simulated"]()
    heading(
        f"The {'measured' if folder.is_dir() else 'simulated'} tree", "s", "core", "outside", "%"
    )
    for _ in "first", "second":
        seconds, (mesh, result) = timed(lambda: example["find"](*survey))
        residual = np.sqrt(np.mean((result._context.fitted / survey[2] - 1) ** 2))
        row(seconds, *example["core_and_outside"](mesh, result), 100 * residual)


if __name__ == "__main__":
    run(tree, images, speed, growth)
