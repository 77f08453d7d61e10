"""How the error of a position grows with the noise, over many simulated draws on all cores.

For a cluster, put the sweep inside `with Client(address), joblib.parallel_config("dask"):`.
"""

import matplotlib.pyplot as plt
import numpy as np

import sparsefem as sf

sensors = sf.Sensors(np.mgrid[0.2:0.8:4j, 0.2:0.8:4j].reshape(2, -1).T, times=[0.01, 0.02])
model = sf.Heat(sf.rectangle(32), final_time=0.02, steps=200, observe=sensors)
truth = sf.Spikes([[0.37, 0.61]], [2.0])
clean = model.forward(truth)


def errors(case):
    """The error in x, and the standard error that the refit claims for it."""
    noise, seed = case
    data = clean + noise * np.random.default_rng(seed).standard_normal(clean.shape)
    # These readings are the model's own, so they hold no error of its mesh.
    refit = sf.solve(model, data, sf.PointSources(), noise=noise).refit(mesh_error="ignore")
    return refit.estimate.positions[0, 0] - truth.positions[0, 0], refit.errors.positions[0, 0]


levels = [0.03, 0.1, 0.3]
found = sf.sweep(errors, [(noise, seed) for noise in levels for seed in range(20)])
actual, claimed = np.sqrt(np.mean(np.reshape(found, (len(levels), -1, 2)) ** 2, axis=1)).T
for row in zip(levels, actual, claimed, strict=True):
    print("noise {:.2f}: the error is {:.1e}, and the standard error {:.1e}".format(*row))

figure, axes = plt.subplots(layout="constrained")
axes.loglog(levels, actual, "o", label="actual")
axes.loglog(levels, claimed, label="standard error")
axes.set(xlabel="noise", ylabel="error in x")
axes.legend()
figure.savefig("noise_study.png")
