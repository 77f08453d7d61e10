"""A hot spot in a plate of steel and copper, from thermocouples that lag.

The readings are simulated on a mesh that is twice as fine. The units are SI, for a metre of depth.
"""

import numpy as np

import sparsefem as sf

points = np.mgrid[0.02:0.18:5j, 0.015:0.085:3j].reshape(2, -1).T
sensors = sf.Sensors(points, times=np.geomspace(10, 600, 15), lag=4)


def plate(cells):
    mesh = sf.rectangle((2 * cells, cells), upper=(0.2, 0.1))
    parts = {"steel": lambda x: x[0] < 0.12, "copper": lambda x: x[0] > 0.12}
    return sf.Transport(
        mesh.with_subdomains(parts),
        sensors,
        conductivity={"steel": 45, "copper": 390},
        capacity={"steel": 3.6e6, "copper": 3.4e6},
        start=20,
        boundary={"right": sf.Exchange(2000, ambient=20)},
        release="lasting",
    )


truth = sf.Spikes([[0.083, 0.031]], [1500])
data = np.random.default_rng(0).normal(plate(80).forward(truth), 0.05)
refit = sf.solve(plate(40), data, sf.PointSources(), noise=0.05).refit()
print(refit, f"The truth is\n{truth}", sep="\n\n")
refit.plot().savefig("hot_spot.png")
