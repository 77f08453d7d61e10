"""AFLR3's UGRID, in text or in the binary forms that a second ending names, as in a.lb8.ugrid."""

import re

import numpy as np

from sparsefem.io.meshes.cursor import Cursor
from sparsefem.mesh.contents import SHAPES, Block, Contents


def read(file: Cursor) -> Contents:
    """The faces' IDs are groups, and the solid cells form the group 0."""
    real, integer, marks = "f8", "i4", 0
    if form := re.search(r"\.(l?)([br])([48])(l?)\.ugrid", file.path.name.lower()):
        file.order = "<" if form[1] else ">"
        real, integer = f"f{form[3]}", "i8" if form[4] else "i4"
        marks = 4 if form[2] == "r" else 0  # Fortran puts its length around each record.
    file.at += marks
    nodes, *counts = file.numbers(7, integer, "counts").tolist()
    file.at += 2 * marks
    points = file.table(nodes, 3, real, "nodes")
    blocks = []
    for shapes in ("triangle", "quad"), ("tetra", "pyramid", "wedge", "hexahedron"):
        some = [
            Block(shape, file.table(counts.pop(0), SHAPES[shape][1], integer, "cells") - 1)
            for shape in shapes
        ]
        for block in some:
            count = len(block.cells)
            solid = block.dimension == 3
            block.tag(np.zeros(count, int) if solid else file.numbers(count, integer, "IDs"))
        blocks += some
    return Contents(points, blocks)
