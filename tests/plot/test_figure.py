import matplotlib.pyplot as plt
import pytest
from reference import KINDS, grid

import sparsefem as sf


@pytest.mark.parametrize("weight", [1e-2, 1e9])
@pytest.mark.parametrize("kind", KINDS)
def test_sources_on_every_kind_of_mesh(kind, weight):
    mesh = grid(kind, 5)
    model, truth = sf.Heat(mesh, 0.01, 5), sf.Spikes([[0.4] * len(mesh.p)], [1])
    figure = sf.solve(model, model.forward(truth), sf.PointSources(weight)).plot(truth)
    figure.canvas.draw()
    assert {"Sources", "Dual variable / weight", "Convergence"} <= {
        a.get_title() for a in figure.axes
    }
    plt.close(figure)
