"""Resistivity surveys by pyGIMLi: simulated on a mesh that follows each body, and inverted."""

import logging

import numpy as np
import pygimli as pg
from pygimli import meshtools
from pygimli.physics import ert

pg.setLogLevel(logging.ERROR)


def _scheme(electrodes, rows):
    scheme = pg.DataContainerERT()
    for point in electrodes:
        scheme.createSensor(point)
    scheme.resize(len(rows))
    for name, numbers in zip("abmn", rows.T, strict=True):
        scheme[name] = numbers
    scheme["valid"] = np.ones(len(rows))
    scheme["k"] = ert.createGeometricFactors(scheme, numerical=False, skipCache=True)
    return scheme


def simulated(electrodes, rows, resistivity, depths=(), blocks=()):
    """Resistances on level ground, with interfaces at `depths` and round (x0, x1, z0, z1)."""
    x, gap = electrodes[:, 0], electrodes[1, 0] - electrodes[0, 0]
    far = 5 * np.ptp(x)
    world = meshtools.createWorld(
        [x[0] - far, 0], [x[-1] + far, -far], layers=[-depth for depth in depths] or None
    )
    for x0, x1, z0, z1 in blocks:
        world += meshtools.createRectangle([x0, -z0], [x1, -z1], area=gap**2 / 4)
    for along in x:
        world.createNode([along, 0])
        world.createNode([along, -gap / 10])
    mesh, scheme = meshtools.createMesh(world, quality=33.5), _scheme(electrodes, rows)
    values = resistivity(np.array(mesh.cellCenters())[:, :2])
    data = ert.simulate(mesh.createP2(), scheme, values, verbose=False)
    return np.array(data["rhoa"] / scheme["k"])


def inverted(electrodes, rows, resistances, error, threads=1):
    """With its defaults: the resistivity as a function of points, and the fitted resistances."""
    data = _scheme(electrodes, rows)
    data["rhoa"], data["err"] = resistances * data["k"], np.full(len(rows), error)
    manager = ert.ERTManager(data, verbose=False)
    manager.fop._core.setThreadCount(threads)  # On two cores it takes none, and finds nothing.
    values, mesh = np.array(manager.invert(verbose=False)), manager.paraDomain

    def at(points):
        cells = [mesh.findCell(point) for point in points]
        return np.array([np.nan if cell is None else values[cell.id()] for cell in cells])

    return at, np.array(manager.inv.response / data["k"])
