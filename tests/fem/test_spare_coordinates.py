"""Sensors with more coordinates than the mesh."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import skfem

import sparsefem as sf


@pytest.mark.parametrize("axis", [1, 2])
def test_a_flat_mesh_ignores_a_column_of_zeros(axis):
    points = np.array([[0.2, 0.3], [0.5, 0.7], [0.8, 0.4]])
    flat, padded = (
        sf.Heat(sf.rectangle(8), 0.02, 4, observe=sf.Sensors(given))
        for given in (points, np.insert(points, axis, 0, axis=1))
    )
    data = flat.forward(source := sf.Spikes([[0.4, 0.5]], [1]))
    assert np.array_equal(padded.forward(source), data)
    result = sf.solve(padded, data, sf.PointSources(0.1), noise=0.1)
    assert np.array_equal(result._context.sensors, points)
    plt.close(result.plot())
    plt.close(result.refit().plot())


def test_other_spare_coordinates():
    def read(mesh, points):
        model = sf.Heat(mesh, 1e-12, 1, boundary=sf.Flux(0), observe=sf.Sensors(points))
        return model.forward(10.0 ** np.arange(len(mesh.p)) @ mesh.p)[0]

    assert read(sf.box(2), [[0.2, 0.3, 0]]) == pytest.approx([3.2])
    assert read(sf.rectangle(2), [[0.2, 0, 0], [0.4, 0, 0]]) == pytest.approx([0.2, 0.4])
    assert read(skfem.MeshLine(np.linspace(0, 1, 3)), [[0.2, 0, 0]]) == pytest.approx([0.2])
    with pytest.warns(UserWarning, match="z = 5"):
        assert read(sf.rectangle(2), [[0, 0.3, 5], [0, 0.4, 5]]) == pytest.approx([3, 4])
    for points in [[0.2, 0.3, 0], [0.4, 0.5, 0.1]], [[0.2, 0.3, 0.4]]:
        with pytest.raises(sf.InputError, match=r"shape \(n, 2\)"):
            read(sf.rectangle(2), points)
