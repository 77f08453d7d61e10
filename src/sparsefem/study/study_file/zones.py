"""Boxes in a study's mesh, and the subdomains that they name."""

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.mesh.cells import Mesh, centres, spell
from sparsefem.study.study_file.settings import Table, check_keys


def corners(where: str, table: Table, mesh: Mesh) -> tuple[Floats, Floats]:
    """A table's `lower` and `upper`, which are the mesh's by default."""
    lower, upper = (
        arguments.array(f"{key} of {where}", np.atleast_1d(table.get(key, own)), own.shape)
        for key, own in (("lower", mesh.p.min(axis=1)), ("upper", mesh.p.max(axis=1)))
    )
    if (lower > upper).any():
        raise InputError(f"lower of {where}, {spell(lower)}, lies above upper, {spell(upper)}.")
    return lower, upper


def zoned(mesh: Mesh, given: object) -> Mesh:
    """With a subdomain for each box. A cell belongs to the last one that holds its centre."""
    if given is None:
        return mesh
    boxes = check_keys("subdomains", given, (), given if isinstance(given, dict) else ())
    middles, owners = centres(mesh), np.full(mesh.t.shape[1], -1)
    low, high = (extreme(mesh.p.T[mesh.t], axis=0) for extreme in (np.min, np.max))
    for number, (name, box) in enumerate(boxes.items()):
        where = f"subdomains.{name}"
        lower, upper = corners(where, check_keys(where, box, (), ("lower", "upper")), mesh)
        owners[((lower <= middles) & (middles <= upper)).all(axis=1)] = number
        shares = (np.minimum(high, upper) - np.maximum(low, lower)) / (high - low)
        if (cut := (shares > 1e-6).all(axis=1) & (shares < 1 - 1e-6).any(axis=1)).any():
            warn(
                f"The edge of {where} cuts cells that are up to {(high - low)[cut].max():.3g} "
                "wide, and moves to their sides. Choose cells that end there, or refine there."
            )
    cells = {name: np.flatnonzero(owners == number) for number, name in enumerate(boxes)}
    if empty := [name for name, own in cells.items() if not len(own)]:
        raise InputError(
            f"subdomains.{empty[0]} has no cell. It is thinner than one, lies outside the mesh, or "
            "is covered by the boxes after it."
        )
    return mesh.with_subdomains(cells)
