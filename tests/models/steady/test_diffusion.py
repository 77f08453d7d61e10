import numpy as np
import pytest
from reference import KINDS, grid, matrices, orders

import sparsefem as sf


@pytest.mark.parametrize("kind", KINDS)
def test_second_order_with_a_varying_coefficient(kind):
    """A = 1 + x and y = sin 2x + cos(π z) with z the last axis, if there is a second one."""
    bend = float(kind != "line")

    def exact(p):
        return np.sin(2 * p[:, 0]) + bend * np.cos(np.pi * p[:, -1])

    def source(p):
        x = p[:, 0]
        return (1 + x) * (
            4 * np.sin(2 * x) + bend * np.pi**2 * np.cos(np.pi * p[:, -1])
        ) - 2 * np.cos(2 * x)

    boundary = {"left": sf.Fixed(exact), "right": sf.Exchange(4, lambda p: exact(p) + np.cos(2))}
    errors = []
    for cells in (8, 16):
        model = sf.Diffusion(grid(kind, cells), source, boundary)
        error = model.forward(lambda p: 1 + p[:, 0]) - exact(model.mesh.p.T)
        errors.append(np.sqrt(model.inner(error, error)))
    assert orders(errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("linear_solver", ["direct", "multigrid"])
@pytest.mark.parametrize("insulated", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_adjoint_and_gradient(kind, insulated, linear_solver):
    mesh, random = (
        grid(kind, {"line": 200, "tet": 6, "hex": 6}.get(kind, 15), 0.2),
        np.random.default_rng(0),
    )
    points = random.random((5, len(mesh.p)))
    experiments = [
        sf.Experiment(s, {"left": sf.Fixed(s), "right": sf.Exchange(2, -s)}) for s in (1, 2, 3)
    ]
    if insulated:
        experiments = [sf.Experiment(sf.Spikes(points[:2], [1, -1]), sf.Flux(0))]
    a = 1 + random.random(mesh.t.shape[1])
    for observe in None, sf.Sensors(points):
        model = sf.Diffusion(
            mesh, experiments=experiments, observe=observe, linear_solver=linear_solver
        )
        before = model.forward(a)
        assert before.shape == (len(experiments), 5 if observe else mesh.p.shape[1])
        assert sf.check_adjoint(model.linearise(2 * a**2)) < 1e-9
        assert sf.check_gradient(model, a) < 1e-6
        assert np.array_equal(model.forward(a), before)


def test_an_insulated_state_has_the_integral_zero():
    mesh = grid("triangle", 6, 0.2)
    model = sf.Diffusion(mesh, 0, {"left": sf.Flux(-3), "right": sf.Flux(3)})
    assert model.forward(2) == pytest.approx(1.5 * (mesh.p[0] - 0.5), abs=1e-12)
    assert abs((matrices(mesh)[0] @ model.forward(2)).sum()) < 1e-14
    with pytest.raises(sf.InputError, match="no steady state"):
        sf.Diffusion(mesh, 1, sf.Flux(0)).forward(1)


def test_the_gradient_check_can_fail():
    class Wrong(sf.Diffusion):
        def linearise(self, a):
            return super().linearise(2 * a)

    assert sf.check_gradient(Wrong(sf.rectangle(5)), 1.0) > 0.1


def test_refusals():
    mesh = sf.rectangle(4)
    with pytest.raises(sf.InputError, match="positive"):
        sf.Diffusion(mesh).forward(np.arange(32))
    with pytest.raises(sf.InputError, match="share one matrix"):
        sf.Diffusion(mesh, experiments=[sf.Experiment(), sf.Experiment(1, {"left": sf.Fixed(0)})])
    with pytest.raises(sf.InputError, match="no times"):
        sf.Diffusion(mesh, observe=sf.Sensors([[0.5, 0.5]], [1]))
