"""Simulated noise."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.models.door import core_of


def add_noise(
    model: object, clean: ArrayLike, level: float, seed: int | np.random.Generator | None = None
) -> Array:
    """`clean` plus white Gaussian noise of norm `level · ‖clean‖`, in the norm of `model.inner`.

    Missing readings stay missing, and complex data get complex noise.
    """
    core = core_of(model)
    data = arguments.array("clean", clean, missing=True, real=False)
    core.readings("clean", data, shaped=True)
    level = arguments.positive("level", level, or_zero=True)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, but it is {seed!r}."
        ) from None
    missing = np.isnan(data)
    signal = np.where(missing, 0, data)
    noise = np.where(missing, 0, white(random, data))
    if not signal.any():
        return data
    noisy: Array = (
        data + level * np.sqrt(core.inner(signal, signal) / core.inner(noise, noise)) * noise
    )
    return noisy


def white(random: np.random.Generator, like: Array) -> Array:
    """Independent Gaussian entries of standard deviation 1, real or complex as `like` is."""
    noise: Array = random.standard_normal(like.shape)
    if np.iscomplexobj(like):
        noise = (noise + 1j * random.standard_normal(like.shape)) / np.sqrt(2)
    return noise
