import numpy as np
import pytest
from mesh_samples import FLAT, HEXES, POINTS, QUADS, card, grids, holds, rows

import sparsefem as sf

CELLS = rows(np.c_[[1] * 6, QUADS + 101], "CQUAD4,{}", ",", first=1)


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.bdf"):
        (tmp_path / name).write_text(text + "ENDDATA\n")
        return sf.read_mesh(tmp_path / name)

    return read


@pytest.mark.parametrize(
    "form",
    [
        "CHEXA   {:8}       1{:8}{:8}{:8}{:8}{:8}{:8}+C1\n+C1     {:8}{:8}\n",
        "CHEXA\t{}\t1\t{}\t{}\t{}\t{}\t{}\t{}\n$ between, lines\n\t{}\t{} $ after\n",
        "CHEXA,{},1,{},{},{},{},{},{},+A\n+A,{},{}\n",
        "CHEXA,{},1,{},{},{},{},{},{},\n,{},{}\n",
        "CHEXA,{},1,{},{},{},{},{},{},{},{}\n",
        "CHEXA*,{},1,{},{},*A\n*A,{},{},{},{}\n*,{},{}\n",
    ],
)
def test_every_way_to_go_on_with_a_card(read, form):
    cells = "".join(form.format(k + 1, *cell) for k, cell in enumerate(HEXES + 101))
    holds(read(grids(POINTS) + cells), "hexahedron", {"1": "all"})


@pytest.mark.parametrize("half", ["5.-1", ".5+0", "5.0D-1", "50.d-2", ".05E1", ".005D2", "+.5"])
def test_exponents(read, half):
    listed = "".join(f"GRID,{101 + k},,{x},{y}\n" for k, (x, y, _) in enumerate(FLAT))
    holds(read(listed.replace("0.5", half) + CELLS, "a.dat"), "quad")


def test_grids_in_local_systems(read):
    moved = card("CORD2R", 1, 0, 10.0, 0.0, 0.0, 10.0, 0.0, 1.0, 10.0, 1.0, 0.0)  # Its x is y.
    polar = card("CORD2C", 2, 1, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0)
    ball = card("CORD2S", 3, "", 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0)
    nodes = "GRDSET,,1\nGRID,1,,1.,2.,0.\nGRID,2,2,3.,180.,0.\nGRID,3,3,4.,90.,90.\n"
    mesh = read(f"{moved}{polar}{ball}{nodes}CTRIA3,1,1,1,2,3\n")
    assert pytest.approx(np.array([[8, 1], [10, -3], [0, 4]])) == mesh.p.T
    with pytest.raises(sf.InputError, match="system of coordinates 1"):
        read(f"{polar}{ball}{nodes}CTRIA3,1,1,1,2,3\n")


def test_an_included_file(read, tmp_path):
    (tmp_path / "grids.inc").write_text(grids(FLAT))
    holds(read(f"BEGIN BULK\nINCLUDE 'grids.inc'\n{CELLS}"), "quad")


def test_an_unknown_element_is_not_passed_over(read):
    with pytest.raises(sf.InputError, match="CHEXA1"):
        read(f"{grids(FLAT)}{CELLS}CHEXA1,9,1\n")
