"""Three shapes in a diffusion coefficient: the first example of the FASISTA paper.

The state was simulated on 255² cells, projected onto 128², and given 0.1% noise.
"""

from pathlib import Path

import numpy as np

import sparsefem as sf

mesh = sf.rectangle(128, element="quad")
on_grid = np.load(Path(__file__).parent / "data" / "diffusion_128.npy")
data = on_grid[*np.round(128 * mesh.p).astype(int)]

x, y = mesh.p[:, mesh.t].mean(axis=1)
truth = 1.0 + (np.hypot(x - 0.35, y - 0.62) < 0.2)
truth += 2 * ((x > 0.45) & (x < 0.85) & (y > 0.4) & (y < 0.7))
truth += 1.5 * ((y > 0.15) & (y - 0.15 < 1.5 * (0.25 - abs(x - 0.45))))

result = sf.solve(sf.Diffusion(mesh), data, sf.Haar(1e-12))
print(result)
print(f"\n{np.linalg.norm(result.estimate - truth) / np.linalg.norm(truth):.1%} from the truth")
result.plot(truth).savefig("diffusion_shapes.png")
