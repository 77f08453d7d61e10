"""Impedance tomography: the tank against pyEIT, and a solid with 64 electrodes."""

import os
import runpy
from itertools import product
from pathlib import Path

import numpy as np
from electrodes import belts, overlaps, pairs, two_balls
from matplotlib.tri import Triangulation
from measure import ROOT, alone, heading, row, run, timed
from scipy.ndimage import gaussian_filter

import sparsefem as sf
from sparsefem.mesh.cells import centres

EXAMPLE = runpy.run_path(ROOT / "examples" / "tank.py")
FOLDER = Path(os.environ.get("SPARSEFEM_MEASURED", "nowhere"), "tank")
_ALONG = EXAMPLE["RADIUS"] * (np.arange(256) - 127.5) / 128
PIXELS = np.meshgrid(_ALONG, -_ALONG)
_WINDOW = gaussian_filter(np.eye(256), (0, 80), mode="constant", truncate=2)
_WINDOW /= _WINDOW.sum(axis=1, keepdims=True)


def score(truth, image):
    """The challenge's: the structural similarity of the masks of plastic, and of metal."""
    total = 0
    for label in 1, 2:
        t, u = truth == label, image == label
        mt, mu, mtu = (_WINDOW @ mask @ _WINDOW.T for mask in (t, u, t & u))
        above = (2 * mt * mu + 1e-4) * (2 * (mtu - mt * mu) + 9e-4)
        total += np.mean(above / (mt**2 + mu**2 + 1e-4) / (mt * (1 - mt) + mu * (1 - mu) + 9e-4))
    return total / 2


def on_pixels(mesh, values):
    cells = Triangulation(*mesh.p, mesh.t.T).get_trifinder()(*PIXELS)
    return np.append(values, 0)[cells]


def targets(level):
    """The arguments of `image` and the truth. Each level loses two more electrodes."""
    if FOLDER.is_dir():
        cases = [
            (EXAMPLE["measured"](FOLDER, k), np.load(FOLDER / f"truth_{k}.npy"))
            for k in range(1, 5)
        ]
    else:
        truth = EXAMPLE["twin"](np.reshape(PIXELS, (2, -1)).T).reshape(256, 256)
        cases = [(EXAMPLE["simulated"](), truth)]
    for (electrodes, currents, probes, *both), truth in cases:
        drives, reads = (table[:, : 2 * level - 2].any(axis=1) for table in (currents, probes))
        kept = [np.where(drives[:, None] | reads, np.nan, readings) for readings in both]
        yield (electrodes, currents, probes, *kept), truth


def by_pyeit(electrodes, currents, probes, empty, readings, damping):
    """Its one Gauss-Newton step, on the readings off the driven electrodes."""
    from pyeit.eit.jac import JAC
    from pyeit.eit.protocol import PyEITProtocol
    from pyeit.mesh.wrapper import PyEITMesh

    mesh = sf.disc(32, EXAMPLE["RADIUS"])
    corners, (first, second) = (
        mesh.t.T.copy(),
        mesh.p[:, mesh.t[1:]].swapaxes(0, 1) - mesh.p[:, mesh.t[0]],
    )
    clockwise = first[0] * second[1] < first[1] * second[0]
    corners[clockwise] = corners[clockwise, ::-1]
    nodes = np.linalg.norm(mesh.p.T - electrodes[:, None], axis=2).argmin(axis=1)
    usable = ~np.isnan(readings) & (np.abs(currents) @ np.abs(probes).T == 0)
    drives = np.flatnonzero(usable.any(axis=1))
    count = usable[drives].sum(axis=1).min()  # It needs as many in each injection.
    reads = np.array([np.flatnonzero(own)[:count] for own in usable[drives]])
    driven, read = (
        np.column_stack([t.argmax(axis=1), t.argmin(axis=1)]) for t in (currents, probes)
    )
    protocol = PyEITProtocol(driven[drives], read[reads], np.ones(reads.size, bool))
    solver = JAC(PyEITMesh(mesh.p.T, corners, el_pos=nodes), protocol)
    solver.setup(p=0.5, lamb=damping, method="kotre", perm=1)
    after, before = (
        (values / currents.max(axis=1, keepdims=True))[drives[:, None], reads].ravel()
        for values in (readings, empty)
    )
    return mesh, solver.solve(after, before, normalize=False).real


def tank(levels=range(1, 8)):
    """PyEIT gets, at each level, the damping and the threshold that score best."""
    kind = "four measured targets" if FOLDER.is_dir() else "a simulated target"
    heading(f"The tank, {kind}", "level", "score", "s an image", "pyEIT's score", "its s")
    EXAMPLE["image"](*next(targets(1))[0])
    dampings, cuts = (0.01, 0.1, 1), (0.3, 0.4, 0.5, 0.6)
    for level in levels:
        ours, theirs, seconds = [], [], []
        for arguments, truth in targets(level):
            time, (mesh, labels) = timed(lambda a=arguments: EXAMPLE["image"](*a))
            ours.append((score(truth, on_pixels(mesh, labels)), time))
            images = []
            for damping in dampings:
                time, (mesh, change) = timed(lambda a=arguments, d=damping: by_pyeit(*a, d))
                images.append(on_pixels(mesh, change / np.abs(change).max()))
                seconds.append(time)
            theirs.append([score(truth, (i < -c) + 2 * (i > c)) for i, c in product(images, cuts)])
        row(level, *np.mean(ours, axis=0), np.mean(theirs, axis=0).max(), np.mean(seconds))


def _solid(kind, wiring, empty, data):
    def job():
        model = sf.Impedance(sf.box(21), *wiring, baseline=empty)
        options = {"values": [1, 0.1, 10]} if kind is sf.Materials else {}
        return model, sf.solve(model, data, kind(**options, reference=model.background), noise=2e-3)

    seconds, (model, result) = timed(job)
    ratio = result.estimate / model.background
    found = overlaps(model.mesh, (ratio < 0.42) + 2 * (ratio > 2.4))  # Half way, in contrast.
    return len(ratio), result.iterations, result.converged, *found, seconds


def solid(kinds=(sf.Materials, sf.Regions)):
    wiring = belts(4), pairs(64, 21), pairs(64)
    fine = sf.Impedance(sf.box(28), *wiring)
    empty, data = (
        fine.forward(np.array(v)[two_balls(centres(fine.mesh))]) for v in ([1] * 3, [1, 0.1, 10])
    )
    data += 2e-3 * np.random.default_rng(0).standard_normal(data.shape)
    columns = "tetrahedra", "iterations", "converged", "overlap, poor", "overlap, good", "s", "GB"
    heading("A cube with 64 electrodes, simulated on a finer mesh", "regulariser", *columns)
    for kind in kinds:
        figures, peak = alone(_solid, kind, wiring, empty, data)
        row(kind.__name__, *figures, peak)


if __name__ == "__main__":
    run(tank, solid)
