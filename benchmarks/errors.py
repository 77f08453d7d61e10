"""Whether the errors hold: on simulated readings of a closed form, with the faults of real ones.

The rules were chosen on the sites with seeds below 10, and these have others.
"""

import os
import warnings

import numpy as np
from measure import heading, row, run
from sites import FAULTS, matched, site

import sparsefem as sf

DRAWS, SEED = int(os.environ.get("DRAWS", 24)), int(os.environ.get("SEED", 1000))
COLUMNS = "95% intervals cover", "a false source", "the true one", "consistent", "error / bound"


def scores(place, fault, random):
    data, choice = place.readings(fault, random), "remove"
    if len(place.model.mesh.p) == 3:  # That takes half a minute, so it is taken out beforehand.
        data, choice = data + place.model.forward(place.truth) - place.clean(), "ignore"
    fit = sf.solve(place.model, data, sf.PointSources(), noise=place.noise).refit(choice)
    misses, errors, sure, false = matched(fit, place.truth, 4)
    covered = np.mean(np.abs(misses) < 1.96 * errors)
    return covered, false > 0, sure.all(), fit.consistent, np.median(errors / place.bound())


def tally(dimension, counts, draws):
    heading(f"One source in {dimension}D, {draws} draws each", "sensors", "fault", *COLUMNS)
    for count in counts:
        places = [site(SEED + n, count, n % 2, dimension) for n in range(draws // 4)]
        for number, fault in enumerate(FAULTS):
            random = np.random.default_rng([SEED, count, number])
            found = np.array([scores(places[n // 4], fault, random) for n in range(draws)], float)
            shares = (f"{share:.0%}" for share in found[:, :4].mean(axis=0))
            row(count, fault, *shares, float(np.median(found[:, 4])))


def flat():
    tally(2, (4, 5, 8, 25), DRAWS)


def solid():
    tally(3, (4, 5, 8, 25), 8)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The (residual is|mesh is too)")
    run(flat, solid)
