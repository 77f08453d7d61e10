import itertools

import numpy as np
import pytest
import skfem

import sparsefem as sf
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import diameters, volumes
from sparsefem.mesh.topology import boundary_facets

LINE = skfem.MeshLine(np.linspace(0, 1, 5)).with_boundaries({"left": lambda x: x[0] == 0})


def shapes(mesh):
    return volumes(mesh) / diameters(mesh.p, mesh.t) ** len(mesh.p)


@pytest.mark.parametrize("cells", [1, 2, 7, 40])
def test_a_disc_is_a_polygon_of_good_triangles(cells):
    mesh = sf.disc(cells, radius=3, centre=(5e5, -2))
    rim = mesh.p[:, mesh.facets[:, mesh.boundaries["rim"]]]
    sides = rim.shape[2]
    assert np.hypot(rim[0] - 5e5, rim[1] + 2) == pytest.approx(3)
    assert volumes(mesh).sum() == pytest.approx(4.5 * sides * np.sin(2 * np.pi / sides))
    assert shapes(mesh).min() > 0.24  # A right isosceles triangle has 0.25.


@pytest.mark.parametrize("mesh", [LINE, sf.rectangle(4), sf.box(2)], ids=["1D", "2D", "3D"])
def test_a_graded_mesh_is_fine_enough_conforming_well_shaped_and_named(mesh):
    dimension = len(mesh.p)
    mesh = mesh.with_subdomains({"half": lambda x: x[0] < 0.5})
    around = np.random.default_rng(dimension).uniform(0, 1, (2, dimension))
    around[0, 0] = 0
    finer = sf.refine(mesh, around, 2e-3, growth=0.8)
    for a, b in itertools.combinations(finer.t, 2):
        distance = np.linalg.norm(finer.p.T[a, None] - around, axis=2).min(axis=1)
        assert (np.linalg.norm(finer.p.T[a] - finer.p.T[b], axis=1) <= 2e-3 + 0.8 * distance).all()
    assert (finer.p[:, : mesh.p.shape[1]] == mesh.p).all()
    assert shapes(finer).min() > shapes(mesh).min() / 8
    space = Space(finer)
    assert space.facet_mass(boundary_facets(finer)).sum() == pytest.approx(2 * dimension)
    assert space.facet_mass(finer.boundaries["left"]).sum() == pytest.approx(1)
    assert not finer.p[0, finer.facets[:, finer.boundaries["left"]]].any()
    assert volumes(finer)[finer.subdomains["half"]].sum() == pytest.approx(0.5)
    assert finer.p[0, finer.t[:, finer.subdomains["half"]]].max() == 0.5


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sf.refine(sf.rectangle(2, element="quad"), [0, 0], 0.1), "to_meshtri"),
        (lambda: sf.refine(sf.disc(2), [], 0.1), "no point"),
        (lambda: sf.refine(sf.disc(2), [0, 0, 0], 0.1), "around must have shape"),
        (lambda: sf.refine(sf.disc(2), [0, 0], 0), "finest must be positive"),
        (lambda: sf.refine(sf.disc(2), [0, 0], 1e-14), "round-off"),
        (lambda: sf.refine(sf.disc(2), [0, 0], 1e-7, growth=0), "memory"),
        (lambda: sf.disc(4, radius=-1), "radius must be positive"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(sf.InputError, match=cause):
        call()
