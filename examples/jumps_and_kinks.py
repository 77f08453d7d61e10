"""The example of the TGV paper: eight simulated Fourier coefficients with 10% noise.

These frequencies alias. A jump at t gives the same readings as one at t + 1.8π, so a jump may come
back on the wrong side, with the same objective.
"""

import numpy as np

import sparsefem as sf

model = sf.Integrals(lambda t: np.exp(-1j * np.outer(t, 10 * np.arange(1, 9) / 9)), (0, 10))
truth = sf.Signal(
    (0, 10),
    offset=-7,
    slope=7.5,
    jumps=sf.Spikes([6.3, 9.1], [5, -8.3]),
    kinks=sf.Spikes([2, 7.8], [-4.5, -8.2]),
)
data = sf.add_noise(model, model.forward(truth), level=0.1, seed=0)

result = sf.solve(model, data, sf.TGV(jumps=2.205, kinks=2.5344))
print(result)
result.plot(truth).savefig("jumps_and_kinks.png")
