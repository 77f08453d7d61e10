"""From what a file holds to a mesh: the repairs that have one meaning."""

import numpy as np

from sparsefem.arrays import EPSILON, Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.mesh.cells import KINDS, QUAD, TRIANGLE, Kind, Mesh, determinants
from sparsefem.mesh.contents import SHAPES, Block, Contents, require_room, used_by
from sparsefem.mesh.topology import boundary_facets, distinct, facets, with_names
from sparsefem.mesh.validity import check_conforming

Groups = dict[str, Indices]

_NEEDS_GROUP = (
    "Gmsh saves only what is in a physical group: give the {0} a group too "
    "(Physical {1}), or save with Mesh.SaveAll = 1."
)


def repair(contents: Contents) -> tuple[Mesh, list[str]]:
    """The mesh, and a sentence for each repair."""
    notes = list(contents.notes)
    blocks = [block for block in contents.blocks if len(block.cells)]
    dimension = max((block.dimension for block in blocks), default=0)
    if dimension == 0:
        raise InputError("It holds no cells. " + _NEEDS_GROUP.format("surface", "Surface"))
    given = [block for block in blocks if block.dimension == dimension]
    require_room(sum(len(block.cells) for block in given), SHAPES[given[0].type][1])
    top = [_first_order(block) for block in given]
    if any(old.cells.shape != new.cells.shape for old, new in zip(given, top, strict=True)):
        notes.append("used only the corners of the second-order cells")
        warn("The mesh has second-order cells. Only their corners are used, with straight edges.")

    used_by(blocks, len(contents.points))
    used = used_by(top, len(contents.points))
    numbers = np.full(len(contents.points), -1)
    numbers[used] = np.arange(len(used))
    if len(used) < len(numbers):
        notes.append(f"dropped {len(numbers) - len(used)} unused vertices")
    points = _flattened(contents.points[used], dimension, contents.dimension, notes)
    for block in top:
        block.cells = numbers[block.cells]

    top = _uncollapsed(top, notes)
    kind, cells, subdomains = _joined(_of_one_kind(top, points, notes), notes)
    mesh = kind.mesh(points, np.ascontiguousarray(cells[list(kind.file_order)]))
    if twins := check_conforming(mesh):
        notes.append(f"kept {twins} vertices that coincide with others: the cells there are apart")
        warn(
            f"The mesh has {twins} vertices that coincide with others, so nothing flows between "
            "the cells there. Unless that is a crack, merge them (in Gmsh, with Coherence)."
        )
    sides = [block for block in blocks if block.dimension == dimension - 1]
    boundaries = _facet_groups(mesh, kind, sides, numbers, notes)
    boundaries = _point_groups(mesh, contents.point_groups, numbers) | boundaries
    lower = [block.groups for block in blocks if block.dimension < dimension - 1]
    named = {name for groups in [*lower, contents.point_groups] for name in groups}
    if lost := sorted(named - boundaries.keys() - subdomains.keys()):
        notes.append(f"left out the groups with no cell and no facet: {', '.join(lost)}")
    return with_names(mesh, boundaries, subdomains), notes


def _first_order(block: Block) -> Block:
    if block.type not in KINDS:
        raise InputError(
            f"It has cells of the type {block.type}. Mesh it with lines, triangles, "
            "quadrilaterals, tetrahedra or hexahedra."
        )
    return Block(block.type, block.cells[:, : KINDS[block.type].corners], groups=block.groups)


def _uncollapsed(blocks: list[Block], notes: list[str]) -> list[Block]:
    """Formats with one type of cell for all write a triangle as a quadrilateral, a node twice."""
    result, count = [], 0
    for block in blocks:
        repeats = block.cells == np.roll(block.cells, 1, axis=1)
        if block.type == "hexahedron" and repeats.any():
            raise InputError(
                "It has hexahedra that list a node twice, as wedges, pyramids or tetrahedra are "
                "written among them. Mesh it with one kind of cell."
            )
        if block.type != "quad" or not (collapsed := repeats.sum(axis=1) == 1).any():
            result.append(block)
            continue
        count += int(collapsed.sum())
        triangles = block.cells[collapsed][~repeats[collapsed]].reshape(-1, 3)
        quads = block.cells[~collapsed]
        for shape, cells, some in ("triangle", triangles, collapsed), ("quad", quads, ~collapsed):
            rows = np.cumsum(some) - 1
            part = Block(shape, cells)
            for name, members in block.groups.items():
                part.add(name, rows[members[some[members]]])
            result += [part] if len(cells) else []
    if count:
        notes.append(f"took {count} quadrilaterals that list a node twice as triangles")
    return result


def _flattened(points: Floats, dimension: int, geometry: int, notes: list[str]) -> Floats:
    """The coordinates `(dimension, vertices)` without those that are constant."""
    if not np.isfinite(points).all():
        raise InputError("It has coordinates that are NaN or infinite.")
    if not 1 <= points.shape[1] <= 3 or points.shape[1] < dimension:
        raise InputError(
            f"Its points have {points.shape[1]} coordinates, for cells in {dimension}D."
        )
    if np.abs(points).max() > 1e30:
        raise InputError(f"It has a coordinate of {np.abs(points).max():.3g}, which is no length.")
    spans = np.ptp(points, axis=0)
    constant = spans <= 1e-9 * spans.max() + 8 * EPSILON * np.abs(points).max(axis=0)
    # A spare axis may also differ in the last of the six or seven digits of single precision.
    for axis in np.argsort(spans)[: points.shape[1] - dimension]:
        own = 2e-5 * np.abs(points[:, axis]).max() + 1e-6 * spans.max()
        constant[axis] |= spans[axis] <= min(own, 1e-3 * spans.max())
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
    return triangles + [Block("triangle", half, groups=groups) for half in halves]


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
    subdomains = {name: _each_once(numbers[rows]) for name, rows in groups.items()}
    return KINDS[blocks[0].type], cells[:, kept], subdomains


def _facet_groups(
    mesh: Mesh, kind: Kind, blocks: list[Block], numbers: Indices, notes: list[str]
) -> Groups:
    known = facets(mesh)
    sides = []
    for block in blocks:
        if block.groups:  # A side of another shape gets vertices that no facet has.
            fits = block.type == kind.facet
            cells = block.cells[:, : len(known)] if fits else block.cells[:, [0] * len(known)]
            sides.append(Block(kind.facet, cells, groups=block.groups))
    if not sides:
        return {}
    listed, groups = _stacked(sides)
    listed, touched = numbers[listed], np.zeros(mesh.p.shape[1] + 1, bool)
    touched[listed] = True
    near = np.flatnonzero(touched[known].all(axis=0))
    _, labels = distinct(np.hstack([known[:, near], listed]) + 1)
    facet_of = np.full(len(labels), -1)
    facet_of[labels[: len(near)]] = near
    boundaries = {}
    for name, rows in groups.items():
        found = facet_of[labels[len(near) + rows]]
        if (found < 0).any():
            notes.append(f"dropped {(found < 0).sum()} sides of {name!r} that belong to no cell")
            warn(f"Part of the group {name!r} lies on no cell of the mesh, and is left out.")
        if (found >= 0).any():
            boundaries[name] = _each_once(found[found >= 0])
    return boundaries


def _point_groups(mesh: Mesh, groups: Groups, numbers: Indices) -> Groups:
    """A set of nodes names the boundary facets that it covers."""
    outer = boundary_facets(mesh)
    corners, covered = mesh.facets[:, outer], {}
    for name, nodes in groups.items():
        if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(numbers):
            raise InputError(f"Its set {name!r} refers to vertices that it does not hold.")
        covered[name] = outer[np.isin(corners, numbers[nodes]).all(axis=0)]
    return {name: found for name, found in covered.items() if len(found)}


def _each_once(values: Indices) -> Indices:
    """As `np.unique`, whose table of hashes is slow for long runs of integers."""
    ordered = np.sort(values)
    return np.asarray(ordered[np.diff(ordered, prepend=-1) > 0])
