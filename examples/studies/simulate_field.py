"""Simulate the readings of the wells, the streambed, the column and the bank, from closed forms."""

import csv
from math import comb, factorial, log
from pathlib import Path

import numpy as np
from scipy.special import erfc, erfcx, k0, k1

random = np.random.default_rng(1)


def write(name, places, times, readings, noise, **logs):
    folder, noisy = Path(__file__).parent / name, random.normal(readings, noise)
    rows = np.column_stack([times, *logs.values(), noisy]).round(4) + 0
    tables = {
        "sensors": [("name", "x"), *places.items()],
        "readings": [["time", *logs, *places], *([f"{v:.10g}" for v in row] for row in rows)],
    }
    for stem, table in tables.items():
        with (folder / f"{stem}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


def stehfest(transform, times, half=7):
    """Undo Laplace's transform."""
    total = 0
    for k in range(1, 2 * half + 1):
        terms = range((k + 1) // 2, min(k, half) + 1)
        weight = sum(
            j ** (half + 1) * comb(half, j) * comb(2 * j, j) * comb(j, k - j) for j in terms
        )
        total += (-1) ** (k + half) * weight / factorial(half) * transform(k * log(2) / times)
    return total * log(2) / times


def impulse(s, r, radius, conductivity, capacity, casing, skin=0):
    """The transform of the level in a well or around it, after a unit amount is put in."""
    q = np.sqrt(s * capacity / conductivity)
    wall, ground = (
        k0(q * x) / (2 * np.pi * conductivity * q * radius * k1(q * radius)) for x in (radius, r)
    )
    return (ground + skin * (r == radius)) / (1 + casing * s * (wall + skin))


places, times = {"well": 0.102, "piezometer": 6.45}, np.geomspace(1.4, 680, 40).round(1)
slug = [
    stehfest(
        lambda s, r=r: 2.798 * 0.008171 * impulse(s, r, 0.102, 8.2e-5, 5.7e-5, 0.008171), times
    )
    for r in places.values()
]
write("slug_test", places, times, np.transpose(slug), 0.005)

times = np.arange(0.0, 180_001, 600)
power = np.append(0, random.normal(1050, 15, 300)).round(1)
step = stehfest(lambda s: impulse(s, 0.063, 0.063, 2.55, 2.55e6, 14_600, 0.144) / s, times[1:])
fluid = 22.09 + np.append(0, np.convolve(np.diff(power) / 18.3, step)[:300])
write("thermal_response", {"fluid": 0.063}, times, fluid[:, None], 0.03, power=power)

times, depths = 900.0 * np.arange(2**13), np.arange(5) / 10
days = times / 86_400
river = (1 - np.exp(-(days**2))) * (np.sin(2 * np.pi * days) + 0.2 * days) * (days < 10)
turns = 2j * np.pi * np.fft.rfftfreq(len(times), 900)
fading = np.exp(np.outer(depths, 3e-6 - np.sqrt(3e-6**2 + 4 * 9.8e-7 * turns)) / (2 * 9.8e-7))
bed = 14 + np.fft.irfft(fading * np.fft.rfft(river))[:, :385]
places = {"z10": 0.1, "z20": 0.2, "z30": 0.3}
write("streambed", places, times[:385], bed[1:4].T, 0.01, river=bed[0], z40=bed[4])

places, times = {"z11": 11, "z17": 17, "z23": 23}, np.arange(2.5, 12, 0.2)
x, way = np.array([*places.values()]), 2.5 * times[:, None]
ahead, behind = ((x + sign * way) / np.sqrt(4 * 0.13 * times[:, None]) for sign in (-1, 1))
inlet = np.sqrt(2.5 * way / (np.pi * 0.13)) - (1 + 2.5 * (x + way) / 0.13) * erfcx(behind) / 2
write("column", places, times, erfc(ahead) / 2 + np.exp(-(ahead**2)) * inlet, 0.005)

times, turns = np.arange(289) / 96, 2j * np.pi * np.array([1.93, 1.0])
wet, dry = (np.sqrt((5.5e-3 * turns + leakage) / 300) for leakage in (0.2, 0.4))
places, waves = {"crest": 1, "toe": 47.5}, np.exp(np.outer(times, turns)) * [0.5, 0.2]
heads = (waves @ (np.exp(-np.outer([*places.values()], dry)) / (1500 * wet * (wet + dry))).T).imag
heads[times < 0.5] = np.nan
write("tide", places, times, heads, 0.002, river=waves.sum(axis=1).imag)
