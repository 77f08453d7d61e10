"""Groups in every form that scikit-fem allows, and meshes that change under a model."""

import numpy as np
import pytest

import sparsefem as sf

MESH = sf.rectangle(8)
LEFT = MESH.p[0, MESH.t].mean(axis=0) < 0.5
WALL = (MESH.p[0, MESH.facets] == 0).all(axis=0)


def state(cells, facets, refined=False):
    mesh = MESH.with_subdomains({"a": cells}).with_boundaries({"b": facets})
    mesh = sf.refine(mesh, [[0.1, 0.5]], 0.1) if refined else mesh
    return sf.Diffusion(mesh, source={"a": 1}, boundary={"b": sf.Fixed(0)}).forward(1.0)


@pytest.mark.parametrize("refined", [False, True])
@pytest.mark.parametrize(
    "form",
    [np.flatnonzero, np.asarray, list, lambda m: m * 1, lambda m: np.flatnonzero(m) - len(m)],
)
def test_masks_and_indices_agree(form, refined):
    # -u'' = 1 on the left half, with u(0) = 0 and no flux on the right, rises to 1/8.
    assert state(form(LEFT), form(WALL), refined).max() == pytest.approx(1 / 8, rel=0.02)


@pytest.mark.parametrize(
    ("cells", "facets", "message"),
    [
        (LEFT[1:], WALL, "mask of 127 entries"),
        (LEFT, WALL[MESH.boundary_facets()], "mask of 32 entries"),
        ([0, 128], WALL, "128 cells"),
        ([0.5], WALL, "indices"),
    ],
)
def test_what_is_neither_is_refused(cells, facets, message):
    with pytest.raises(sf.InputError, match=message):
        state(cells, facets)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda mesh: sf.Heat(mesh, 0.02, 20), sf.Spikes([[0.3, 0.6]], [1])),
        (lambda mesh: sf.Wave(mesh, [[0.4, 0.4]], 1, 8), sf.Signal((0, 1), 1)),
        (lambda mesh: sf.Diffusion(mesh), {"a": lambda p: 1 + p[:, 0], "b": 3}),
        (
            lambda mesh: sf.Transport(mesh, sf.Sensors([[0.4, 0.4]], [0.1])),
            sf.Spikes([[0.3, 0.6]], [1]),
        ),
    ],
)
def test_a_model_keeps_the_mesh_as_it_was_given(make, cause):
    meshes = [sf.rectangle(8).with_subdomains({"a": LEFT.copy(), "b": ~LEFT}) for _ in range(2)]
    kept, changed = map(make, meshes)
    meshes[1].p[:] *= 2
    meshes[1].t[:] = meshes[1].t[:, ::-1]
    meshes[1].subdomains["a"][:] = False
    assert np.array_equal(changed.forward(cause), kept.forward(cause))
