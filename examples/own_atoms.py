"""A new kind of atom: vectors that are zero in all but a few blocks (the group lasso)."""

import numpy as np

import sparsefem as sf


class FewBlocks:
    """weight · Σ ‖block‖. An atom is a unit vector within one block, divided by the weight."""

    def __init__(self, weight, blocks, length):
        self.weight, self.blocks, self.parameters = weight, blocks, blocks * length

    def atoms(self, model):
        return self

    def peaks(self, dual):
        """For each block, the atom that the dual variable likes best, and how much."""
        parts = dual.reshape(self.blocks, -1)
        norms = np.linalg.norm(parts, axis=1)
        directions = parts / np.maximum(norms, 1e-300)[:, None]
        atoms = np.eye(self.blocks)[:, :, None] * directions
        return atoms.reshape(self.blocks, -1), norms / self.weight

    def estimate(self, atoms, sizes):
        return sizes @ atoms / self.weight


random = np.random.default_rng(0)
model, truth = sf.Linear(random.standard_normal((40, 100))), np.zeros(100)
truth[20:25], truth[70:75] = random.standard_normal((2, 5))
data = sf.add_noise(model, model.forward(truth), level=0.01, seed=0)

result = sf.solve(model, data, FewBlocks(2.0, blocks=20, length=5))
print(result)
result.plot(truth).savefig("own_atoms.png")
