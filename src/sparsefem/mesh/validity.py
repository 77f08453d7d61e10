"""The faults of a mesh that have no one repair."""

import numpy as np

from sparsefem.arrays import EPSILON, Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh, centres, determinants, diameters, kind_of, offsets, spell
from sparsefem.mesh.nearest import Balls, shortest_way
from sparsefem.mesh.topology import boundary, cells_per_facet

_ON_FACET = 1e-4  # Relative to the facet: text files round their coordinates.


def check_cells(mesh: Mesh) -> None:
    """Refuse a mesh on which the matrices would be singular or meaningless."""
    kind = kind_of(mesh)
    if len(mesh.p) != kind.dimension:
        raise InputError(
            f"mesh has {kind.plural} with {len(mesh.p)} coordinates. Give it {kind.dimension}; "
            "read_mesh drops those that are constant."
        )
    if not np.isfinite(mesh.p).all():
        raise InputError("The mesh has coordinates that are NaN or infinite.")
    if unused := np.count_nonzero(np.bincount(mesh.t.ravel(), minlength=mesh.p.shape[1]) == 0):
        raise InputError(
            f"mesh has {unused} vertices that no cell uses. Drop them with "
            "mesh.remove_unused_nodes(), or read the file with read_mesh."
        )
    signed = determinants(kind, mesh.p, mesh.t)
    extent = np.abs(offsets(mesh.p, mesh.t)).max(axis=(0, 1))
    round_off = 1e-12 * extent + 4 * EPSILON * np.abs(mesh.p).max()
    flat = np.abs(signed).sum(axis=0) <= round_off * extent ** (kind.dimension - 1)
    twisted = signed.min(axis=0) * signed.max(axis=0) < 0
    size = ("length", "area", "volume")[kind.dimension - 1]
    for faulty, fault in (flat, f"no {size} (degenerate)"), (twisted, "a twisted shape"):
        if faulty.any():
            raise InputError(
                f"The mesh has {faulty.sum()} cells of {fault}, the first at "
                f"{spell(centres(mesh)[faulty.argmax()])}. Mesh that place again."
            )


def check_conforming(mesh: Mesh) -> int:
    """Refuse overlapping cells and hanging nodes. Count the vertices that share their place."""
    if (crowded := cells_per_facet(mesh) > 2).any():
        place = mesh.p[:, mesh.facets[:, crowded.argmax()]].mean(axis=1)
        raise InputError(
            f"The mesh has cells that overlap: more than two meet in one facet at {spell(place)}. "
            "Remove the region that was meshed twice."
        )
    outer, owners = boundary(mesh)
    nodes = np.unique(outer)
    points: Floats = mesh.p.T[nodes]
    if len(outer) == 1:
        return len(points) - len(np.unique(points))
    vertices, sizes = mesh.p.T[outer.T], diameters(mesh.p, outer)
    twins = np.zeros(len(nodes), bool)
    for which, facet in Balls(vertices.mean(axis=1), sizes).pairs(points):
        relative = vertices[facet] - points[which, None]
        shortest = np.linalg.norm(relative - np.roll(relative, 1, axis=1), axis=2).min(axis=1)
        tolerance = _ON_FACET * shortest
        foreign = (outer[:, facet] != nodes[which]).all(axis=0)
        at_corner = np.linalg.norm(relative, axis=2).min(axis=1) <= tolerance
        twins[which[foreign & at_corner]] = True
        touching = np.linalg.norm(shortest_way(relative), axis=1) <= tolerance
        # A thin cell brings its own vertex close to its facet, and that is no fault.
        apart = (mesh.t[:, owners[facet]] != nodes[which]).all(axis=0)
        if (hanging := touching & ~at_corner & apart).any():
            raise InputError(
                f"The mesh is not conforming: the vertex at {spell(points[which[hanging][0]])} is "
                "a hanging node, in the middle of another cell's side. Mesh the parts together "
                "(in Gmsh, with BooleanFragments or Coherence)."
            )
    return int(twins.sum())
