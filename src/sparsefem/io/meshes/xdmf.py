"""The mesh of an XDMF time series, which `meshio.read` does not take."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import h5py
import meshio
import numpy as np
from meshio.xdmf.common import translate_mixed_cells, xdmf_to_meshio_type

from sparsefem.arrays import Array


def read_first_grid(path: Path) -> Any:
    """The first grid of the file, with its cell arrays, as a `meshio.Mesh`."""
    grids = ElementTree.parse(path).iter("Grid")
    grid = next(grid for grid in grids if grid.find("Topology") is not None)
    (topology,), (geometry,) = grid.findall("Topology"), grid.findall("Geometry")
    name = topology.get("Type") or topology.attrib["TopologyType"]
    connectivity = _values(topology, path.parent).astype(int)
    if name == "Mixed":
        cells = translate_mixed_cells(connectivity.ravel())
    else:
        cells = [meshio.CellBlock(xdmf_to_meshio_type[name], connectivity)]
    ends = np.cumsum([len(block) for block in cells])[:-1]
    arrays = {
        attribute.attrib["Name"]: np.split(_values(attribute, path.parent), ends)
        for attribute in grid.findall("Attribute")
        if attribute.get("Center") == "Cell"
    }
    return meshio.Mesh(_values(geometry, path.parent), cells, cell_data=arrays)


def _values(element: ElementTree.Element, folder: Path) -> Array:
    (item,) = element.findall("DataItem")
    shape, text = [int(size) for size in item.attrib["Dimensions"].split()], item.text or ""
    if item.get("Format", "XML") == "XML":
        return np.array(text.split(), dtype=float).reshape(shape)
    # "file:/dataset", and perhaps "|starts:strides:counts:shape" for a part of the dataset.
    address, _, part = text.strip().partition("|")
    file, dataset = address.rsplit(":", 1)
    starts, strides, counts = (
        [[int(word) for word in words.split()] for words in part.split(":")[:3]]
        if part
        else ([], [], [])
    )
    slices = [slice(a, a + b * n, b) for a, b, n in zip(starts, strides, counts, strict=True)]
    with h5py.File(folder / file, "r") as stored:
        return np.reshape(stored[dataset][tuple(slices)], shape)
