"""Grading a mesh towards points, by halving the longest edges."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import Kind, Mesh, centres, diameters, kind_of, volumes
from sparsefem.mesh.groups import members
from sparsefem.mesh.nearest import tree_of
from sparsefem.mesh.topology import distinct, facets, with_names
from sparsefem.mesh.validity import check_cells

_STRIDE = 2**31  # An edge is known by its lower end times this, plus its upper end.


def refine(mesh: Mesh, around: ArrayLike, finest: float, growth: float = 0.2) -> Mesh:
    """The mesh with no edge longer than `finest + growth · distance` to the nearest of `around`.

    It takes lines, triangles and tetrahedra. The nodes keep their numbers, and boundaries and
    subdomains their names. New nodes lie on old edges, so a curved boundary gets no rounder.

    >>> from sparsefem import disc
    >>> refine(disc(16, radius=20_000), around=[[0, 0]], finest=1.0).p.shape[1] < 5000
    True
    """
    kind = kind_of(mesh)
    if not kind.simplex:
        raise InputError(
            f"refine takes lines, triangles and tetrahedra, but the mesh has {kind.plural}, which "
            "cannot be graded without hanging nodes. Split them with scikit-fem's "
            f"mesh.to_mesh{'tri' if kind.dimension == 2 else 'tet'}()."
        )
    check_cells(mesh)
    targets = arguments.points("around", around, kind.dimension)
    finest = arguments.positive("finest", finest)
    growth = arguments.positive("growth", growth, or_zero=True)
    if not len(targets):
        raise InputError("around holds no point. Give those near which the cells must be small.")
    if finest < 1e-10 * np.abs(mesh.p).max():
        raise InputError(
            f"finest = {finest:g} is lost in the round-off of coordinates as large as "
            f"{np.abs(mesh.p).max():g}. Raise it, or move the mesh towards the origin."
        )
    tree = tree_of(targets)
    farthest = tree.query(centres(mesh))[0] + diameters(mesh.p, mesh.t)
    _check_size(kind, (volumes(mesh) / (finest + growth * farthest) ** kind.dimension).sum())

    named = {name: members(mesh, "boundary", name) for name in mesh.boundaries or {}}
    kept = np.unique(np.concatenate([np.zeros(0, int), *named.values()]))
    points, cells, sides = mesh.p.T, mesh.t.T, facets(mesh).T[kept]
    parents = np.arange(len(cells))
    while True:
        edges, slots = np.unique(_edges(cells), return_inverse=True)
        first, second = points[edges // _STRIDE], points[edges % _STRIDE]
        middles, lengths = (first + second) / 2, np.linalg.norm(first - second, axis=1)
        distances = np.maximum(tree.query(middles)[0] - lengths / 2, 0)
        if not (long := lengths > (finest + growth * distances) * (1 + 1e-9)).any():
            break
        chosen = _closed(long, slots.reshape(len(cells), -1), lengths)
        cells, origins = _halved(cells, edges[chosen], len(points))
        parents = parents[origins]
        sides, origins = _halved(sides, edges[chosen], len(points))
        kept = kept[origins]
        points = np.vstack([points, middles[chosen]])
        _check_size(kind, len(cells))

    finer = kind.mesh(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T))
    numbers = distinct(np.hstack([facets(finer), sides.T]))[1][facets(finer).shape[1] :]
    boundaries = {name: np.sort(numbers[np.isin(kept, old)]) for name, old in named.items()}
    subdomains = {
        name: np.flatnonzero(np.isin(parents, members(mesh, "subdomain", name)))
        for name in mesh.subdomains or {}
    }
    return with_names(finer, boundaries, subdomains or None)


def _check_size(kind: Kind, cells: float) -> None:
    what = f"A mesh of {cells:,.0f} cells or more"
    require_memory(150.0 * kind.corners**2 * cells, what, "Raise finest or growth.")


def _edges(cells: Indices) -> Indices:
    """The edges `(cells, pairs of corners)`."""
    first, second = (cells[:, ends].astype(np.int64) for ends in np.triu_indices(cells.shape[1], 1))
    return np.asarray(np.minimum(first, second) * _STRIDE + np.maximum(first, second))


def _closed(long: Indices, slots: Indices, lengths: Floats) -> Indices:
    """The edges to halve, from the shortest up. A cell that halves any halves its longest."""
    order = np.argsort(lengths, kind="stable")
    longest = order[np.argsort(order)[slots].max(axis=1)]
    while (missing := long[slots].any(axis=1) & ~long[longest]).any():
        long[longest[missing]] = True
    return order[long[order]]


def _halved(cells: Indices, edges: Indices, nodes: int) -> tuple[Indices, Indices]:
    """The simplices after edge k is cut at the node `nodes + k`, and which each came from.

    All cut their edges from the last to the first, so neighbours agree on the side that they share.
    """
    ends = np.triu_indices(cells.shape[1], 1)
    sorter, origins = np.argsort(edges), np.arange(len(cells))
    done = []
    while len(cells) and len(ends[0]):
        own = _edges(cells)
        found = sorter[np.minimum(np.searchsorted(edges, own, sorter=sorter), len(edges) - 1)]
        ranks = np.where(edges[found] == own, found, -1)
        cut = ranks.max(axis=1) >= 0
        done.append((cells[~cut], origins[~cut]))
        halves, ranks = [cells[cut], cells[cut]], ranks[cut]
        for half, end in zip(halves, ends, strict=True):
            half[np.arange(len(half)), end[ranks.argmax(axis=1)]] = nodes + ranks.max(axis=1)
        cells, origins = np.vstack(halves), np.tile(origins[cut], 2)
    pieces, sources = zip(*done, (cells, origins), strict=True)
    return np.vstack(pieces), np.concatenate(sources)
