"""Two sources from the final temperature: the example of the FC-GCG paper, on simulated data.

So much heat has spread by the final time that the minimiser lies visibly off the truth.
"""

import sparsefem as sf

model = sf.Heat(sf.rectangle(128), final_time=0.1, steps=100)
truth = sf.Spikes([[0.75, 0.75], [0.25, 0.25]], [25, -10])
data = sf.add_noise(model, model.forward(truth), level=0.1, seed=0)

result = sf.solve(model, data, sf.PointSources(1e-3))
print(result)
result.plot(truth).savefig("heat_sources.png")

published = sf.solve(model, data, sf.PointSources(1e-3), sf.FCGCG())
print(f"\nFC-GCG as published: {published.objective:.10g} in {published.iterations} iterations")
