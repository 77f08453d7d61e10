"""What a mesh holds, in words."""

from collections import Counter

from scipy.sparse.csgraph import connected_components

from sparsefem.mesh.cells import KINDS, Mesh, diameters, kind_of, spell, volumes
from sparsefem.mesh.contents import Contents
from sparsefem.mesh.topology import cells_per_facet, neighbours


def census(contents: Contents) -> str:
    """How many points and cells of each type a file holds."""
    counts: Counter[str] = Counter()
    for block in contents.blocks:
        counts[block.type] += len(block.cells)
    plurals = {name: kind.plural for name, kind in KINDS.items()} | {"vertex": "vertex cells"}
    cells = [f"{n:,} {plurals.get(shape, shape + 's')}" for shape, n in counts.items() if n]
    return ", ".join([f"{len(contents.points):,} points", *cells])


def describe(mesh: Mesh, held: str, repairs: list[str]) -> str:
    """The report of `sparsefem mesh`."""
    kind = kind_of(mesh)
    size = ("length", "area", "volume")[kind.dimension - 1]
    side = ("points", "edges", "faces")[kind.dimension - 1]
    widths, sizes = diameters(mesh.p, mesh.t), volumes(mesh)
    inside = cells_per_facet(mesh) > 1
    boundaries = [
        f"{name} ({len(facets):,} {side}{', inside' if inside[facets].any() else ''})"
        for name, facets in mesh.boundaries.items()
    ]
    subdomains = [
        f"{name} ({len(cells):,} cells, {size} {sizes[cells].sum():.4g})"
        for name, cells in mesh.subdomains.items()
    ]
    rows = {
        "file": [held],
        "cells": [
            f"{mesh.t.shape[1]:,} {kind.plural}, {widths.min():.3g} to {widths.max():.3g} across"
        ],
        "vertices": [f"{mesh.p.shape[1]:,}"],
        "extent": [f"{spell(mesh.p.min(axis=1))} to {spell(mesh.p.max(axis=1))}"],
        size: [f"{sizes.sum():.10g}"],
        "pieces": [str(connected_components(neighbours(mesh))[0])],
        "boundaries": boundaries,
        "subdomains": subdomains,
        "repairs": repairs,
    }
    return "\n".join(
        f"{label if index == 0 else '':<12}{entry}"
        for label, entries in rows.items()
        for index, entry in enumerate(entries or ["none"])
    )
