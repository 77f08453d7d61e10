"""The faults of a mesh that have no one repair."""

import numpy as np

from sparsefem.arrays import EPSILON, Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh, by_chunks, centres, determinants, kind_of, offsets, spell
from sparsefem.mesh.overlap import check_folds, check_lines, check_overlap
from sparsefem.mesh.rim import Rim
from sparsefem.mesh.topology import boundary, cells_per_facet


def check_cells(mesh: Mesh) -> Floats:
    """Refuse a mesh on which the matrices would be singular or meaningless.

    Returns the cells' `determinants`.
    """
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
    p, t = np.ascontiguousarray(mesh.p), mesh.t
    extent = by_chunks(lambda some: np.abs(offsets(p, t[:, some])).max(axis=(0, 1)), t.shape[1])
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
    return signed


def check_conforming(mesh: Mesh) -> int:
    """Refuse faulty, folded or overlapping cells, and hanging nodes.

    Returns the count of vertices that share their place with another.
    """
    signs = np.sign(check_cells(mesh).sum(axis=0))
    if (crowded := cells_per_facet(mesh) > 2).any():
        place = mesh.p[:, mesh.facets[:, crowded.argmax()]].mean(axis=1)
        raise InputError(
            f"The mesh has cells that overlap: more than two meet in one facet at {spell(place)}. "
            "Remove the region that was meshed twice."
        )
    check_folds(mesh, signs)
    if len(mesh.p) == 1:
        check_lines(mesh)
        return int(mesh.p.shape[1] - len(np.unique(mesh.p)))
    rim = Rim(mesh, *boundary(mesh))
    places, hanging = rim.contacts()
    check_overlap(mesh, rim.without_cracks(places), places, hanging)
    if len(hanging):
        raise InputError(
            f"The mesh is not conforming: the vertex at {spell(mesh.p[:, hanging.min()])} is "
            "a hanging node, in the middle of another cell's side. Mesh the parts together "
            "(in Gmsh, with BooleanFragments or Coherence)."
        )
    return int(np.count_nonzero(np.bincount(places)[places] > 1))
