"""The mesh of a resistivity survey."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import TRIANGLE, Mesh
from sparsefem.mesh.nearest import tree_of
from sparsefem.mesh.sections import ground
from sparsefem.mesh.sections import ring as rings
from sparsefem.mesh.topology import boundary_facets, facets, with_names


def section(electrodes: ArrayLike, ring: bool = False) -> Mesh:
    """Triangles for `Impedance(..., extruded=True)`, graded towards a node at each electrode.

    `electrodes` are points (x, height) on the ground, in any order. The mesh follows their heights,
    and reaches over thirty times the line's length to the sides and down. Its boundaries are
    `surface` and `far`. With `ring` it is the inside of their outline, in the order given, and the
    boundary is `rim`. That outline is rounded where it turns by 60° or less at an electrode.

    >>> mesh = section([[0, 100], [2, 100.5], [4, 100.7], [6, 100.4]])
    >>> list(mesh.boundaries), float(mesh.p[1].max())
    (['surface', 'far'], 100.7)
    """
    closed = arguments.flag("ring", ring)
    points = _checked(electrodes, closed)
    # Qhull tells points apart to a share of their size, and a map's coordinates are large.
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    local = (rings.ring if closed else ground.ground)(points - middle)
    nodes = local.p + middle[:, None]
    nodes[:, tree_of(nodes.T).query(points)[1]] = points.T
    mesh = TRIANGLE.mesh(nodes, local.t)
    outer = boundary_facets(mesh)
    if closed:
        return with_names(mesh, {"rim": outer})
    x, z = local.p[:, facets(mesh)[:, outer]]
    top = (np.ptp(x, axis=0) > 0) & (z.max(axis=0) > z.min() / 2)
    return with_names(mesh, {"surface": outer[top], "far": outer[~top]})


def _checked(electrodes: ArrayLike, ring: bool) -> Floats:
    points = arguments.array("electrodes", electrodes)
    if spare := arguments.spare_axes(points, 2):
        points = np.delete(points, spare, axis=1)
    elif points.shape[1:] == (3,):
        raise InputError(
            "electrodes vary in all of x, y and z, and a section is flat. Give each its distance "
            "along the line and its height; or use a solid mesh, if they are not in line."
        )
    points = arguments.points("electrodes", points, 2)
    if len(points) < 2 + ring:
        raise InputError(
            f"electrodes must hold {2 + ring} or more points, but it has {len(points)}."
        )
    distances, nearest = tree_of(points).query(points, 2)
    if (same := distances[:, 1] <= 1e-6 * np.ptp(points, axis=0).max()).any():
        raise InputError(
            "Electrodes {} and {} (from 0) lie at the same place. List each place once.".format(
                *sorted(nearest[same.argmax()])
            )
        )
    return points
