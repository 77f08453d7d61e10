"""Facets, and matching cells by their vertices."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.mesh.cells import HEXAHEDRON, Mesh, centres, kind_of


def distinct(cells: Indices) -> tuple[Indices, Indices]:
    """The first of each set of columns with the same vertices, and each column's set.

    The sets are in the lexicographic order of their sorted vertices.
    """
    rows = list(cells.astype(np.int64))
    for end in range(len(rows) - 1, 0, -1):  # A sorting network beats np.sort on so few rows.
        for i in range(end):
            rows[i : i + 2] = np.minimum(*rows[i : i + 2]), np.maximum(*rows[i : i + 2])
    base = int(cells.max(initial=0)) + 1
    key = rows[0]
    for row in rows[1:]:
        if int(key.max(initial=0)) >= 2**62 // base:
            key = np.unique(key, return_inverse=True)[1]
        key = key * base + row
    _, first, labels = np.unique(key, return_index=True, return_inverse=True)
    return first, labels


def facets(mesh: Mesh) -> Indices:
    """`mesh.facets`. scikit-fem finds them with a slow sort, so fill its cache with the same."""
    if not hasattr(mesh, "_facets"):
        every = np.hstack([mesh.t[corners] for corners in mesh.refdom.facets])
        first, labels = distinct(every)
        found = every.take(first, axis=1)
        mesh._facets = found if kind_of(mesh) is HEXAHEDRON else np.sort(found, axis=0)
        mesh._t2f = labels.reshape(-1, mesh.t.shape[1]).astype(np.int32)
    result: Indices = mesh.facets
    return result


def with_names(
    mesh: Mesh, boundaries: dict[str, Indices], subdomains: dict[str, Indices] | None = None
) -> Mesh:
    """The mesh with named sets of facets and of cells, and the facets that it has found."""
    named = replace(mesh, _boundaries=boundaries, _subdomains=subdomains)
    named._facets, named._t2f = facets(mesh), mesh.t2f
    return named


def cells_per_facet(mesh: Mesh) -> Indices:
    """How many cells each facet belongs to."""
    count = facets(mesh).shape[1]
    return np.bincount(mesh.t2f.ravel(), minlength=count)


def boundary_facets(mesh: Mesh) -> Indices:
    """The facets that belong to one cell only."""
    return np.flatnonzero(cells_per_facet(mesh) == 1)


def boundary(mesh: Mesh) -> tuple[Indices, Indices]:
    """The vertices `(corners, n)` of the boundary facets, and the cell that each belongs to."""
    outer = boundary_facets(mesh)
    owners = np.empty(mesh.facets.shape[1], int)
    owners[mesh.t2f] = np.arange(mesh.t.shape[1])
    return mesh.facets[:, outer], owners[outer]


def outward(mesh: Mesh, corners: Indices, owners: Indices) -> tuple[Floats, Floats]:
    """The middles `(n, dimension)` of facets from `boundary`, and their outward unit normals."""
    sides = mesh.p.T[corners.T]
    middles = sides.mean(axis=1)
    normals = np.linalg.svd(sides - middles[:, None])[2][:, -1]
    normals *= np.sign(((middles - centres(mesh)[owners]) * normals).sum(axis=1))[:, None]
    return middles, normals


def incidence(cells: Indices, nodes: int) -> Sparse:
    """The Boolean matrix `(cells, nodes)` that marks each cell's vertices."""
    starts = np.arange(0, cells.size + 1, len(cells), dtype=cells.dtype)
    entries = np.ones(cells.size, bool), cells.T.flatten(), starts
    return sp.csr_array(entries, shape=(cells.shape[1], nodes))


def neighbours(mesh: Mesh) -> Sparse:
    """The Boolean matrix `(nodes, nodes)` of the pairs that share a cell, with sorted indices."""
    marks = incidence(mesh.t, mesh.p.shape[1])
    pairs = marks.T.tocsr() @ marks
    pairs.sort_indices()
    return pairs
