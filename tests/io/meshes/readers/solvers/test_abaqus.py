import numpy as np
import pytest
from mesh_samples import ELEMENTS, FLAT, NODES, POINTS, QUADS, TETS, TRIANGLES, holds, rows

import sparsefem as sf
from sparsefem.io.meshes.read import reading_of

STRIP = f"{NODES}*Element, type=CPS4\n{ELEMENTS}"
LINES = ELEMENTS.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.inp").write_text(text, encoding)
        return sf.read_mesh(tmp_path / "a.inp")

    return read


def extent(mesh, name):
    points = mesh.p[:, mesh.t[:, mesh.subdomains[name]].ravel()]
    return [*points.min(axis=1), *points.max(axis=1)]


def test_instances_are_moved_and_then_turned(read, tmp_path):
    mesh = read(
        f"*Part, name=Tab\n{STRIP}*Elset, elset=copper, generate\n1, 6, 1\n"
        "*Elset, elset=Set-1\n1\n*End Part\n"
        f"*Part, name=Spare\n{STRIP}*End Part\n*Part, name=Bare\n*End Part\n*Assembly, name=A\n"
        "*Instance, name=Tab-1, part=TAB\n0, 2, 0\n*End Instance\n"
        "*Instance, name=Tab-2, part=Tab\n5., 0., 0.\n5., 0., 0., 5., 0., 1., 90.\n*End Instance\n"
        f"*Instance, name=Own, part=Bare\n0, -3\n{STRIP}*Elset, elset=SET-1\n2\n*End Instance\n"
        "*Elset, elset=turned, instance=tab-2\ncopper\n*Elset, elset=mixed\nTab-1.1, Own.Set-1\n"
        "*Nset, nset=cooled, instance=Own\n1, 5, 9\n*End Assembly\n"
    )
    assert (mesh.p.shape[1], mesh.t.shape[1], len(mesh.subdomains["copper"])) == (36, 18, 12)
    assert extent(mesh, "turned") == [4, 0, 5, 3]
    assert extent(mesh, "Tab-1.Set-1") == [0, 2, 1, 2.5]
    assert extent(mesh, "Own.SET-1") == [1, -3, 2, -2.5]
    assert mesh.subdomains["mixed"].tolist() == [0, 13]
    assert len(mesh.boundaries["cooled"]) == 2
    assert "part Spare, which has no instance" in reading_of(tmp_path / "a.inp").repairs[0]


def test_several_blocks_of_nodes(read):
    first = np.array([0, 4, 8])
    blocks = [
        "".join(f"{k + 1}, {FLAT[k, 0]}, {FLAT[k, 1]}\n" for k in some)
        for some in (first, np.setdiff1d(range(12), first))
    ]
    text = f"*Node, nset=cooled\n{blocks[0]}*Node\n{blocks[1]}*Element, type=CPS4\n{ELEMENTS}"
    holds(read(text), "quad", {}, {"cooled": "cooled"})


def test_sets_add_up_and_list_each_other_in_any_case(read):
    mesh = read(
        f"{NODES}*Element, type=CPS4\n{LINES[0]}** A comment\n{LINES[1]}*Elset, elset=Steel\n1,\n"
        f"*Element,\n type=CPS4, elset=rest\n{LINES[2]}{LINES[4]}{LINES[5]}"
        f"*Element, type=CPS4R\n{LINES[3]}*ELSET, ELSET=STEEL\n4\n"
        '*Elset, elset="Kupfer, weich ä"\n2, REST\n*Elset, elset=all\nsteel, "kupfer, weich ä"\n',
        "cp1252",
    )
    assert len(mesh.subdomains.pop("rest")) == 3
    holds(mesh, "quad", {"Steel": "steel", "Kupfer, weich ä": "copper", "all": "all"})


@pytest.mark.parametrize(
    "name", ["dc2d4", "CPE4R", "CPE4H", "CPEG4", "DCAX4", "S4R5", "DS4", "CPS4T"]
)
def test_types_of_quadrilateral(read, name):
    holds(read(STRIP.replace("CPS4", name)), "quad")


@pytest.mark.parametrize("name", ["DC2D3", "cpe3", "STRI3", "S3R", "M3D3", "CAX3"])
def test_types_of_triangle(read, name):
    holds(
        read(f"{NODES}*Element, type={name}\n{rows(TRIANGLES + 1, gap=',', first=1)}"), "triangle"
    )


def test_a_second_order_element_over_two_lines(read):
    nodes = "*Node\n" + rows(POINTS, gap=",", first=1)
    listed = rows(TETS + 1, "{},\n1, 2, 3, 4, 5, 6", ",", first=1)
    with pytest.warns(UserWarning, match="second-order"):
        holds(read(f"{nodes}*Element, type=DC3D10\n{listed}"), "tetra")


def test_included_files_share_the_numbers(read, tmp_path):
    (tmp_path / "nodes.txt").write_text(NODES)
    (tmp_path / "cells.txt").write_text(ELEMENTS)
    text = "*Include, input=C:\\Job\\nodes.txt\n*Element, type=CPS4, input=cells.txt, elset=a\n"
    holds(read(text), "quad", {"a": "all"})


def test_a_flat_deck_that_may_be_cut_short(read):
    with pytest.warns(UserWarning, match="2 unused nodes"):
        read(f"{NODES}*Element, type=CPS4\n{rows(QUADS[:4] + 1, gap=',', first=1)}")


def test_a_range_of_any_length_costs_nothing(read):
    holds(read(f"{STRIP}*Elset, elset=a, generate\n1, {10**15}\n"), "quad", {"a": "all"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STRIP.replace("CPS4", "U7"), "type U7"),
        (STRIP + "*Elgen\n1, 5\n", "ELGEN"),
        ("*System\n1, 0, 0\n" + STRIP, "local system"),
        (STRIP + "*Elset, elset=a\nb\n", "set b"),
        (STRIP + "7, 1, 2, 3, 13\n", "node 13"),
        (STRIP + "*Include, input=a.inp\n", "within itself"),
        (STRIP + "*Include, input=b.inp\n", "b.inp, which is missing"),
        (f"*Part, name=A\n{STRIP}*End Part\n*Part, name=B\n*End Part\n", r"no \*Assembly"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(sf.InputError, match=cause):
        read(text)
