"""Causal convolution in time with stored impulse responses."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from sparsefem.arrays import Array, Floats

_BATCH = 200_000  # The entries that are transformed at once, so that they stay in the cache.
_KEPT = 2_500_000  # Up to this many entries, the responses' transforms are kept.


class Convolution:
    """yₙ = Σⱼ responses[n - 1 - j] · loadⱼ for n = 0 … steps, by FFT.

    `responses` is `(steps, channels, outputs)`.
    """

    def __init__(self, responses: Floats) -> None:
        self.responses = responses
        self._length = next_fast_len(2 * len(responses), real=True)
        self._kept = list(self._transforms()) if responses.size <= _KEPT else None

    def apply(self, loads: Floats) -> Floats:
        """From `(k, steps, channels)` to `(k, steps + 1, outputs)`."""
        steps, _, outputs = self.responses.shape
        result = np.zeros((len(loads), steps + 1, outputs))
        spectra = rfft(loads, self._length, axis=1)
        for some, transform in self._kept or self._transforms():
            for spectrum, target in zip(spectra, result, strict=True):
                product = np.einsum("fc,fco->fo", spectrum, transform)
                target[1:, some] = irfft(product, self._length, axis=0)[:steps]
        return result

    def transposed(self, values: Floats) -> Floats:
        """From `(steps + 1, outputs)` to `(steps, channels)`."""
        total = sum(
            (transform @ rfft(values[1:, some], self._length, axis=0).conj()[..., None])[..., 0]
            for some, transform in self._kept or self._transforms()
        )
        loads: Floats = irfft(np.conj(total), self._length, axis=0)[: len(self.responses)]
        return loads

    def _transforms(self) -> Iterator[tuple[slice, Array]]:
        steps, channels, outputs = self.responses.shape
        width = max(8, _BATCH // (steps * channels))
        for start in range(0, outputs, width):
            some = slice(start, start + width)
            yield some, rfft(self.responses[:, :, some], self._length, axis=0)
