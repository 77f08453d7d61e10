"""Where a study's sensors could be: a table, a grid, a boundary or a line."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import group
from sparsefem.fem.sensors import Sensors
from sparsefem.io.tables.positions import read_ends, read_positions
from sparsefem.io.tables.titles import key_of
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import Mesh, spell
from sparsefem.mesh.nearest import spread_out
from sparsefem.mesh.topology import boundary_facets, facets
from sparsefem.study.study_file.settings import (
    Setting,
    Table,
    check_keys,
    file_named,
)
from sparsefem.study.study_file.zones import corners


def candidates_from(
    study: Path, place: Table, mesh: Callable[[], Mesh], files: list[Path]
) -> tuple[Sensors, Setting]:
    """The candidates of [place], and its `keep`. A table of kept sensors adds them."""
    given, keep, kept = place.get("candidates"), place.get("keep", ()), None
    if isinstance(keep, str):
        kept = _table(study, "keep", keep, files)
        keep = kept.names
    if given is None:
        if kept is None:
            raise InputError("[place] lacks candidates, or a table of sensors to keep and judge.")
        return kept, keep
    if isinstance(given, Mapping):
        points = _made(given, mesh())
        taken = set(map(key_of, keep)) if kept else set()
        names = (f"P{number}" for number in range(1, len(points) + len(taken) + 1))
        new = Sensors(points, names=[n for n in names if key_of(n) not in taken][: len(points)])
    else:
        new = _table(study, "candidates", given, files)
    return new if kept is None else _joined(kept, new), keep


def _table(study: Path, key: str, name: object, files: list[Path]) -> Sensors:
    files.append(file_named(study, key, name))
    sheet, names, points = read_positions(files[-1])
    return Sensors(points, names=names, to=read_ends(sheet))


def _joined(kept: Sensors, new: Sensors) -> Sensors:
    """The kept ones, and the candidates that lie elsewhere."""
    old, fresh = (np.hstack(own._ends()) for own in (kept, new))
    if old.shape[1] != fresh.shape[1]:
        raise InputError(
            f"The sensors of keep have {kept.points.shape[1]} coordinates, and the candidates "
            f"{new.points.shape[1]}. Give them the same."
        )
    others = np.abs(fresh[:, None] - old).max(axis=2).min(axis=1) > 1e-9 * np.abs(fresh).max()
    points, to = np.hsplit(np.vstack([old, fresh[others]]), 2)
    names = [*(kept.names or ()), *np.array(new.names)[others]]
    return Sensors(points, names=names, to=None if (points == to).all() else to)


def _made(table: Table, mesh: Mesh) -> Floats:
    kinds = {"grid": _grid, "boundary": _boundary, "along": _along}
    if len(named := [kind for kind in kinds if kind in table]) != 1:
        raise InputError(
            "candidates must be the name of a table, or have one of the keys grid, boundary and "
            f"along, but it has: {', '.join(table) or 'none'}."
        )
    optional = ["lower", "upper"] if "grid" in table else ["count"]
    points = kinds[named[0]](check_keys("candidates", table, named, [*optional, "height"]), mesh)
    if "height" in table:
        height = arguments.number("height of candidates", table["height"])
        points = np.column_stack([points, np.full(len(points), height)])
    return points


def _grid(table: Table, mesh: Mesh) -> Floats:
    """From corner to corner, or else the centres of equal cells. Those off the mesh are dropped."""
    given, (lower, upper) = table["grid"], corners("candidates", table, mesh)
    counts = [
        arguments.count("grid", own)
        for own in (given if isinstance(given, list) else [given] * len(lower))
    ]
    if len(counts) != len(lower):
        raise InputError(f"grid must be one count, or {len(lower)}, but it is {given}.")
    size = np.prod(counts, dtype=float)
    require_memory(2e3 * size, f"A grid of {size:,.0f} candidates", "Use fewer.")
    inset = (upper - lower) / counts / 2 * table.keys().isdisjoint({"lower", "upper"})
    axes = map(np.linspace, lower + inset, upper - inset, counts)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(lower))
    if not (held := Space(mesh).locator.holds(points)).any():
        raise InputError(f"The grid from {spell(lower)} to {spell(upper)} misses the mesh.")
    return np.asarray(points[held])


def _boundary(table: Table, mesh: Mesh) -> Floats:
    """Its nodes, or `count` of them, each as far from those before as can be."""
    given = table["boundary"]
    names = given if isinstance(given, list) else [given]
    if given is not True and not (names and all(isinstance(name, str) for name in names)):
        raise InputError(f"boundary of candidates must be names, or true for all, not {given!r}.")
    sides = (
        boundary_facets(mesh)
        if given is True
        else np.concatenate([group("candidates", name, mesh, "boundary") for name in names])
    )
    points = mesh.p.T[np.unique(facets(mesh)[:, sides])]
    chosen, _ = spread_out(points, arguments.count("count of candidates", table.get("count", 500)))
    return np.asarray(points[np.sort(chosen)])


def _along(table: Table, mesh: Mesh) -> Floats:
    """At even distances on a line through some points, which may end where it starts."""
    points = arguments.points("along", table["along"], len(mesh.p))
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    if not lengths[-1]:
        raise InputError("along needs two or more different points.")
    count = arguments.count("count of candidates", table.get("count", 100))
    marks = np.linspace(0, lengths[-1], count, endpoint=(points[0] != points[-1]).any())
    return np.column_stack([np.interp(marks, lengths, axis) for axis in points.T])
