"""Whether the errors hold: on simulated readings of a closed form, with the faults of real ones."""

import os
import warnings

import numpy as np
from measure import heading, row, run
from reference import faulty_readings, scored, three_sources

import sparsefem as sf

DRAWS = int(os.environ.get("DRAWS", 200))
DECLARED = {
    "gain": sf.Noise(0.1, gain=0.02),
    "offset": sf.Noise(0.1, offset=0.2),
    "drift": sf.Noise(0.1, drift=0.15, memory=-0.005 / np.log(0.9)),
}
COLUMNS = "95% intervals cover", "consistent", "a false source", "true sources kept", "median error"


def tally(name, fault, fit, sensors, truth):
    random = np.random.default_rng(0)
    scores = []
    for _ in range(DRAWS):  # A refit holds its model, so only its scores are kept.
        refit = fit(faulty_readings(fault, truth, sensors, random))
        scores.append((*scored(refit, truth), refit.consistent, refit.errors.weights[0]))
    misses, kept, false, consistent, errors = zip(*scores, strict=True)
    shares, error = (
        (np.abs(misses) < 1.96, consistent, np.array(false) > 0, kept),
        np.median(errors),
    )
    row(name, *(f"{np.mean(share):.1%}" for share in shares), error)


def coverage():
    model, _, truth = three_sources()
    heading(f"Three sources, 25 sensors, 4 times, {DRAWS} draws each", "fault", *COLUMNS)

    def refit(noise):
        return lambda data: sf.solve(model, data, sf.PointSources(), noise=noise).refit()

    for fault in "none", "misplaced", "gain", "offset", "drift", "diffusivity":
        tally(fault, fault, refit(0.1), model.observe, truth)
    for fault, noise in DECLARED.items():
        tally(f"{fault}, declared", fault, refit(noise), model.observe, truth)


def calibrated():
    truth, sensors = three_sources()[2], three_sources()[0].observe
    mesh = sf.rectangle(64, element="quad")
    heading(f"The same with the diffusivity calibrated, {DRAWS} draws", "fault", *COLUMNS)

    def setup(diffusivity):
        return sf.Transport(mesh, sensors, conductivity=diffusivity), sf.PointSources()

    def fit(data):
        return sf.calibrate(setup, data, {"diffusivity": 1}, noise=0.1)

    tally("diffusivity", "diffusivity", fit, sensors, truth)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The residual is")
    run(coverage, calibrated)
