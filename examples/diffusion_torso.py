"""A torso-like phantom in both bases, at several levels of simulated noise.

This follows the second example of the FASISTA paper, which has --cells 512. That takes hours.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import sparsefem as sf

# Centre, half-axes and coefficient: the body, two lungs, the heart and the spine.
ORGANS = [
    (0.50, 0.50, 0.42, 0.32, 2.0),
    (0.30, 0.52, 0.12, 0.19, 0.8),
    (0.71, 0.52, 0.11, 0.19, 0.8),
    (0.53, 0.62, 0.09, 0.10, 4.0),
    (0.50, 0.28, 0.06, 0.05, 0.6),
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--cells", type=int, default=32, help="cells a side")
cells = parser.parse_args().cells

mesh = sf.rectangle(cells, element="quad")
x, y = mesh.p[:, mesh.t].mean(axis=1)
truth = np.ones(len(x))
for x0, y0, width, height, value in ORGANS:
    truth[np.hypot((x - x0) / width, (y - y0) / height) < 1] = value
model = sf.Diffusion(mesh)
clean = model.forward(truth)

figure, panels = plt.subplots(2, 4, figsize=(12, 6), layout="constrained")


def show(axes, values, title):
    axes.set(title=title, xticks=[], yticks=[])
    return axes.imshow(
        values[np.lexsort([x, y])].reshape(cells, cells), origin="lower", vmin=0.5, vmax=4
    )


for row, basis in zip(panels, (sf.Haar, sf.Cosine), strict=True):
    image = show(row[0], truth, "truth")
    for axes, level in zip(row[1:], (1e-2, 3e-3, 1e-3), strict=True):
        data = sf.add_noise(model, clean, level, seed=0)
        result = sf.solve(model, data, basis(), noise=np.std(data - clean))
        error = np.linalg.norm(result.estimate - truth) / np.linalg.norm(truth)
        print(f"{basis.__name__}, {level:.1%} noise: weight {result.weight:.1e}, {error:.1%} off")
        show(axes, result.estimate, f"{basis.__name__}, {level:.1%} noise")
figure.colorbar(image, ax=panels)
figure.savefig("diffusion_torso.png")
