"""From what a file holds to a mesh: the repairs that have one meaning."""

import re

import numpy as np

from sparsefem.arrays import EPSILON, Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.mesh.cells import KINDS, QUAD, TRIANGLE, Kind, Mesh, determinants
from sparsefem.mesh.contents import Block, Contents
from sparsefem.mesh.topology import boundary_facets, distinct, facets, with_names
from sparsefem.mesh.validity import check_cells, check_conforming

Groups = dict[str, Indices]

_NEEDS_GROUP = (
    "Gmsh saves only what is in a physical group: give the {0} a group too "
    "(Physical {1}), or save with Mesh.SaveAll = 1."
)


def repair(contents: Contents) -> tuple[Mesh, list[str]]:
    """The mesh, and a sentence for each repair."""
    notes: list[str] = []
    blocks = [block for block in contents.blocks if len(block.cells)]
    dimension = max((block.dimension for block in blocks), default=0)
    if dimension == 0:
        raise InputError("It holds no cells. " + _NEEDS_GROUP.format("surface", "Surface"))
    given = [block for block in blocks if block.dimension == dimension]
    top = [_first_order(block) for block in given]
    if any(old.cells.shape != new.cells.shape for old, new in zip(given, top, strict=True)):
        notes.append("used only the corners of the second-order cells")
        warn("The mesh has second-order cells. Only their corners are used, with straight edges.")

    used = np.unique(np.concatenate([block.cells.ravel() for block in top]))
    if used[0] < 0 or used[-1] >= len(contents.points):
        raise InputError("Its cells refer to vertices that it does not hold.")
    numbers = np.full(len(contents.points), -1)
    numbers[used] = np.arange(len(used))
    if len(used) < len(numbers):
        notes.append(f"dropped {len(numbers) - len(used)} unused vertices")
    points = _flattened(contents.points[used], dimension, contents.dimension, notes)
    for block in top:
        block.cells = numbers[block.cells]

    kind, cells, subdomains = _joined(_of_one_kind(top, points, notes), notes)
    mesh = kind.mesh(points, np.ascontiguousarray(cells[list(kind.file_order)]))
    check_cells(mesh)
    if twins := check_conforming(mesh):
        notes.append(f"kept {twins} vertices that coincide with others: the cells there are apart")
        warn(
            f"The mesh has {twins} vertices that coincide with others, so nothing flows between "
            "the cells there. Unless that is a crack, merge them (in Gmsh, with Coherence)."
        )
    sides = [block for block in blocks if block.dimension == dimension - 1]
    boundaries = _facet_groups(mesh, kind, sides, numbers, notes)
    boundaries = _point_groups(mesh, contents.point_groups, numbers) | boundaries
    return with_names(mesh, boundaries, subdomains), notes


def _first_order(block: Block) -> Block:
    name = re.sub(r"\d+$", "", block.type)
    if name == "polygon":
        name = {3: "triangle", 4: "quad"}.get(block.cells.shape[1], name)
    if name not in KINDS:
        raise InputError(
            f"It has cells of the type {block.type}. Mesh it with lines, triangles, "
            "quadrilaterals, tetrahedra or hexahedra."
        )
    corners = KINDS[name].corners
    return Block(name, block.dimension, block.cells[:, :corners].astype(int), block.groups)


def _flattened(points: Floats, dimension: int, geometry: int, notes: list[str]) -> Floats:
    """The coordinates `(dimension, vertices)` without those that are constant."""
    if not np.isfinite(points).all():
        raise InputError("It has coordinates that are NaN or infinite.")
    spans = np.ptp(points, axis=0)
    constant = spans <= 1e-9 * spans.max() + 8 * EPSILON * np.abs(points).max(axis=0)
    varying = int(np.count_nonzero(~constant))
    if dimension == 1 and max(varying, geometry) > 1:
        raise InputError(
            "It holds only edges, and no cells inside them. "
            + _NEEDS_GROUP.format("surface", "Surface")
            + " A mesh of lines must lie along one axis."
        )
    if varying > dimension:
        raise InputError(
            "Its cells form a surface that is not flat, or not in a coordinate plane. If it bounds "
            "a solid, mesh the inside. " + _NEEDS_GROUP.format("volume", "Volume")
        )
    dropped = np.flatnonzero(constant)[::-1][: points.shape[1] - dimension]
    if len(dropped):
        notes.append("dropped the constant coordinate " + " and ".join("xyz"[i] for i in dropped))
    return np.ascontiguousarray(np.delete(points, dropped, axis=1).T)


def _of_one_kind(blocks: list[Block], points: Floats, notes: list[str]) -> list[Block]:
    types = {block.type for block in blocks}
    if len(types) == 1:
        return blocks
    if types != {"triangle", "quad"}:
        raise InputError("It mixes tetrahedra and hexahedra. Mesh it with one kind of cell.")
    quads, groups = _stacked([block for block in blocks if block.type == "quad"])
    first, labels = distinct(quads)  # Repeats must be cut along the same diagonal.
    notes.append(f"split {len(first)} quadrilaterals into triangles")
    quads = quads[:, first[labels]]
    cuts = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])
    sign = np.sign(determinants(QUAD, points, quads).sum(axis=0))
    areas = [
        [sign * determinants(TRIANGLE, points, quads[half])[0] for half in cut] for cut in cuts
    ]
    chosen = cuts[np.min(areas, axis=1).argmax(axis=0)]  # Right for a concave cell too.
    halves = [np.take_along_axis(quads.T, chosen[:, half], axis=1) for half in (0, 1)]
    triangles = [block for block in blocks if block.type == "triangle"]
    return triangles + [Block("triangle", 2, half, groups) for half in halves]


def _stacked(blocks: list[Block]) -> tuple[Indices, Groups]:
    """The cells `(corners, n)` of all the blocks, and the groups as columns of them."""
    parts: dict[str, list[Indices]] = {}
    start = 0
    for block in blocks:
        for name, rows in block.groups.items():
            parts.setdefault(name, []).append(start + rows)
        start += len(block.cells)
    cells = np.vstack([block.cells for block in blocks]).T
    return cells, {name: np.concatenate(rows) for name, rows in parts.items()}


def _joined(blocks: list[Block], notes: list[str]) -> tuple[Kind, Indices, Groups]:
    """Each cell once, in the order of the file, and in every group that a copy of it was in."""
    cells, groups = _stacked(blocks)
    first, labels = distinct(cells)
    if len(first) < len(labels):
        notes.append(f"merged {len(labels) - len(first)} repeated cells")
    kept = np.sort(first)
    numbers = np.searchsorted(kept, first)[labels]
    subdomains = {name: np.unique(numbers[rows]) for name, rows in groups.items()}
    return KINDS[blocks[0].type], cells[:, kept], subdomains


def _facet_groups(
    mesh: Mesh, kind: Kind, blocks: list[Block], numbers: Indices, notes: list[str]
) -> Groups:
    known = facets(mesh)
    sides = [
        Block(kind.facet, block.dimension, block.cells[:, : len(known)], block.groups)
        for block in blocks
        if block.type.startswith(kind.facet)
    ]
    if not sides:
        return {}
    listed, groups = _stacked(sides)
    _, labels = distinct(np.hstack([known, numbers[listed]]) + 1)
    facet_of = np.full(len(labels), -1)
    facet_of[labels[: known.shape[1]]] = np.arange(known.shape[1])
    boundaries = {}
    for name, rows in groups.items():
        found = facet_of[labels[known.shape[1] + rows]]
        if (found < 0).any():
            notes.append(f"dropped {(found < 0).sum()} sides of {name!r} that belong to no cell")
            warn(f"Part of the group {name!r} lies on no cell of the mesh, and is left out.")
        if (found >= 0).any():
            boundaries[name] = np.unique(found[found >= 0])
    return boundaries


def _point_groups(mesh: Mesh, groups: Groups, numbers: Indices) -> Groups:
    """A set of nodes names the boundary facets that it covers."""
    outer = boundary_facets(mesh)
    covered = {
        name: outer[np.isin(mesh.facets[:, outer], numbers[np.asarray(nodes, int)]).all(axis=0)]
        for name, nodes in groups.items()
    }
    return {name: found for name, found in covered.items() if len(found)}
