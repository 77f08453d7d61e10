"""A nonlinear model of your own: when to fish, so that prey and predators settle at 1."""

import numpy as np

import sparsefem as sf


class Fishing:
    """Lotka and Volterra's equations by Euler's method. The data are both stocks at each step."""

    edges = np.linspace(0, 12, 241)
    step, catch = 12 / 240, np.array([0.4, 0.2])

    def forward(self, signal):
        return self.integrate(signal)[0]

    def linearise(self, signal):
        return Derivative(self.integrate(signal)[1])

    def inner(self, r, s):
        return self.step * np.sum(r * s)

    def integrate(self, signal):
        """The stocks, and their derivatives in the effort of each step."""
        efforts = signal(self.edges[:-1] + self.step / 2)
        x, dx, stocks, derivatives = np.array([0.5, 0.7]), np.zeros((2, len(efforts))), [], []
        for index, effort in enumerate(efforts):
            growth = np.array([1 - x[1], x[0] - 1]) - self.catch * effort
            dx = dx + self.step * (np.diag(growth) + np.array([[0, -x[0]], [x[1], 0]])) @ dx
            dx[:, index] = -self.step * self.catch * x
            x = x + self.step * growth * x
            stocks.append(x)
            derivatives.append(dx)
        return np.array(stocks), np.array(derivatives)


class Derivative:
    def __init__(self, jacobian):
        self.jacobian = jacobian

    def adjoint(self, r):
        """The derivative of `inner(r, stocks)` in the effort of each step."""
        return Fishing.step * np.tensordot(r, self.jacobian)


model = Fishing()
print(f"The gradient is right to {sf.check_gradient(model, sf.Signal((0, 12), 0.3)):.0e}.\n")
result = sf.solve(model, np.ones((240, 2)), sf.IntegerLevels(2e-3, levels=[0, 1]))
print(result)
result.plot().savefig("fishing.png")
