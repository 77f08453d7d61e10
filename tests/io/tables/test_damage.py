"""Tables that are cut short or damaged give a right result or an `InputError`, and nothing else."""

import random

import numpy as np
import pytest
from exports import DATA, EXPORTS, SENSORS, TIMES, pico, plain

import sparsefem as sf

PIECES = [
    *"\"',;\t|\n\r #=-+:./()[]<>_%0\0é٣²",
    *("P1", "time", "Date", "value", "sensor", "x", "1e999", "9" * 400, "NaN", "24:00", "PM", "Z"),
    *("2024-11-23", "00/00/00", "mar", "(mm:ss)", "```", "-9999", "GMT+99", "unit"),
]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, lines = rng.randrange(len(text) + 1), text.splitlines(keepends=True) or [""]
        match rng.randrange(4):
            case 0:
                text = text[:start] + text[start + rng.choice([1, 3, 12]) :]
            case 1:
                del lines[rng.randrange(len(lines))]
                text = "".join(lines)
            case 2:
                text = text[:start] + rng.choice(lines) + text[start:]
            case _:
                text = text[:start] + rng.choice(PIECES) + text[start + rng.randrange(4) :]
    return text


@pytest.mark.parametrize("name", EXPORTS)
def test_a_cut_is_refused_or_gives_the_readings_before_it(opened, name):
    """Text states no length, so the rows before a cut are a whole table."""
    text, start, _ = EXPORTS[name]
    for end in range(len(text) - 1, 0, -1 - len(text) // 60):
        try:
            sensors, data, warned = opened(text[:end], start)
        except sf.InputError:
            continue
        assert sensors.times.tolist() == TIMES[: len(data)]
        wrong = (data != DATA[: len(data)]) & ~np.isnan(data)
        assert not wrong[:-1].any()
        # In the last cell a cut shows only against the cells above it.
        assert not wrong.any() or "cut short" in warned or (len(data) < 3 and wrong.sum() == 1)


def test_a_cut_in_the_last_row_is_named(opened):
    for text in pico()[:-3], plain()[:-12]:
        with pytest.raises(sf.InputError, match=r"ends early|cut short"):
            opened(text, "00:00")
    assert "cut short" in opened(plain()[:-4])[2]
    assert opened(plain().encode() + bytes(512))[1].shape == (4, 3)  # A logger lost its power.


@pytest.mark.parametrize("name", EXPORTS)
def test_random_damage(opened, name):
    (text, start, _), rng = EXPORTS[name], random.Random(name)
    for trial in range(30):
        sensors = damaged(SENSORS, rng) if trial % 6 == 0 else SENSORS
        try:
            found, data, _ = opened(damaged(text, rng), start, sensors)
        except sf.InputError:
            continue
        assert data.shape[-1] == len(found.names)
        assert not np.isinf(data).any()
