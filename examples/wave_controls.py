"""Two actuators from a simulated wave: the second example of the PDAJ paper."""

import sparsefem as sf

mesh = sf.rectangle(64, lower=(-1, -1), upper=(1, 1))
model = sf.Wave(mesh, actuators=[[0.5, 0.5], [-0.5, -0.5]], final_time=1, steps=128)
truth = sf.Signal.steps(
    [0, 0.25, 0.5, 0.75, 1], [[0.05, 0.775], [0.65, -0.025], [0.15, 0.975], [0.35, 0.275]]
)
data = sf.add_noise(model, model.forward(truth), level=0.05, seed=0)

result = sf.solve(model, data, sf.TotalVariation(1e-5))
print(result)
result.plot(truth).savefig("wave_controls.png")
