import numpy as np
import pytest
import skfem
from reference import KINDS, MESHES, grid, matrices

import sparsefem as sf
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import on_cells


@pytest.mark.parametrize("kind", KINDS)
def test_matrices_are_those_of_scikit_fem(kind):
    mesh = grid(kind, 4, jitter=0.2)
    mesh.p[0] *= 1 + mesh.p[-1] / 3
    a = 1 + np.random.default_rng(0).random(mesh.t.shape[1])
    space, (mass, stiffness) = Space(mesh), matrices(mesh, a)
    assert abs(space.mass - mass).max() < 1e-14
    assert abs(space.stiffness(a) - stiffness).max() < 1e-12
    assert space.cell_load(np.ones(len(a))) == pytest.approx(mass @ np.ones(space.nodes))
    sides = skfem.FacetBasis(mesh, mesh.elem(), intorder=2)
    expected = skfem.BilinearForm(lambda u, v, _: u * v).assemble(sides)
    assert abs(space.facet_mass(mesh.boundary_facets()) - expected).max() < 1e-12


def test_every_form_of_a_coefficient():
    mesh = sf.read_mesh(MESHES / "plate.msh")
    expected = np.where(mesh.p[0, mesh.t].mean(axis=0) < 1, 2.0, 5.0)
    for form in {"steel": 2, "copper": 5}, lambda x: 2 + 3 * (x[:, 0] > 1), expected.tolist():
        assert np.array_equal(on_cells("a", form, mesh), expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"diffusivity": {"steel": 1}}, "Add 'copper'"),
        ({"diffusivity": {"iron": 1}}, "It has: 'steel', 'copper'"),
        ({"diffusivity": 0}, "positive"),
        ({"diffusivity": [1, 2]}, "7100 cells"),
        ({"diffusivity": lambda x: x[0]}, "one value for each row"),
        ({"diffusivity": np.inf}, "finite"),
        ({"boundary": {"rim": sf.Fixed(0)}}, "no boundary of the mesh"),
        ({"boundary": 0}, "Fixed"),
        ({"linear_solver": "lu"}, "'direct'"),
        ({"observe": [[0.1, 0.1]]}, "Sensors"),
        ({"observe": sf.Sensors([[0.1, 0.1, 0.1]])}, r"\(n, 2\)"),
        ({"observe": sf.Sensors([[0.1, 0.1]], [2.0])}, "outside the interval"),
        ({"observe": sf.Sensors([[0.1, 0.1]], [0.0])}, "time is 0"),
        ({"final_time": -1}, "final_time"),
        ({"steps": 0.5}, "steps"),
        ({"mesh": "plate.msh"}, "read_mesh"),
    ],
)
def test_bad_models(options, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.Heat(
            **{"mesh": sf.read_mesh(MESHES / "plate.msh"), "final_time": 1, "steps": 5} | options
        )
