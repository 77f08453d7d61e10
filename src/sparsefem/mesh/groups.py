"""A mesh's named boundaries and subdomains, in any form that scikit-fem lets users give them."""

import copy

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.topology import facets


def named(mesh: Mesh, kind: str) -> list[str]:
    """The names of each "boundary" or "subdomain"."""
    return list((mesh.boundaries if kind == "boundary" else mesh.subdomains) or {})


def members(mesh: Mesh, kind: str, name: str) -> Indices:
    """The sorted facets or cells of one, from indices or from a mask."""
    if kind == "boundary":
        given, count, noun = mesh.boundaries[name], facets(mesh).shape[1], "facets"
    else:
        given, count, noun = mesh.subdomains[name], mesh.t.shape[1], "cells"
    values = np.ravel(given)
    # So many zeros and ones can only be a mask that was turned into numbers.
    if values.dtype == bool or (len(values) == count > 2 and np.isin(values, [0, 1]).all()):
        if len(values) != count:
            raise InputError(
                f"The {kind} {name!r} is a mask of {len(values):,} entries, but the mesh has "
                f"{count:,} {noun}. Give one entry for each, or their indices."
            )
        return np.flatnonzero(values)
    if (
        values.dtype.kind not in "iuf"
        or not ((values == np.round(values)) & (values >= -count) & (values < count)).all()
    ):
        raise InputError(
            f"The {kind} {name!r} must list indices among the mesh's {count:,} {noun}, or be a "
            "mask over them."
        )
    return np.unique(values.astype(int) % count)


def snapshot(mesh: Mesh) -> Mesh:
    """A copy that later changes to the mesh or to its groups do not reach."""
    facets(mesh)  # Found once for all copies, which share them.
    twin = copy.copy(mesh)
    twin.doflocs, twin.t = mesh.doflocs.copy(), mesh.t.copy()
    twin._boundaries, twin._subdomains = copy.deepcopy((mesh.boundaries, mesh.subdomains))
    vars(twin).pop("_cached_mapping", None)  # It refers to the original.
    return twin
