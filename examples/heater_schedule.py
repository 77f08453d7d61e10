"""A heater in the plate, from three simulated thermometers: at any power, and then on or off."""

from pathlib import Path

import numpy as np

import sparsefem as sf

model = sf.Heat(
    sf.read_mesh(Path(__file__).parents[1] / "meshes" / "plate.msh"),
    final_time=1,
    steps=200,
    diffusivity={"steel": 1.0, "copper": 2.5},
    boundary={"left": sf.Fixed(0)},
    actuators=[[0.9, 0.5]],
    observe=sf.Sensors([[0.8, 0.7], [1.1, 0.3], [1.8, 0.5]]),
)
truth = sf.Signal.steps([0, 0.113, 0.348, 0.702, 1], [0, 3, 1, 2])
clean = model.forward(truth)
data = clean + 0.005 * np.random.default_rng(0).standard_normal(clean.shape)

result = sf.solve(model, data, sf.TotalVariation(), noise=0.005)
print(result, result.refit(), sep="\n\n")
result.plot(truth).savefig("heater_schedule.png")

print("\nThe same temperatures as nearly as a heater can make them that is either off or at 3:\n")
switched = sf.solve(model, clean, sf.IntegerLevels(3e-3, levels=[0, 3]))
print(switched)
switched.plot().savefig("heater_on_off.png")
