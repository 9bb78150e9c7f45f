"""Lasting random patterns: over the places of a link's ends, and round an antenna."""

import math

import numpy as np

from rf_localization.core.arrays import Floats, Ints

WAVES = 256  # one field's autocorrelation strays from the exponential by about 1 / √WAVES
HARMONICS = np.arange(1, 5)  # a small antenna has only a few lobes
_LINKS_AT_ONCE = 2048  # bounds the memory


class LinkField:
    """A Gaussian field of unit variance over both ends of a link, the same in both directions.

    Moving an end by d leaves a correlation of exp(-d / distance), as in Gudmundson, "Correlation
    Model for Shadow Fading in Mobile Radio Systems". A sum of plane waves needs no memory and has
    no edge. Their wave vectors follow that correlation's spectrum, a bivariate Cauchy distribution.
    """

    def __init__(self, distance: float, rng: np.random.Generator) -> None:
        self._distance = distance
        cauchy = rng.standard_normal((2, 2, WAVES)) / np.abs(rng.standard_normal((2, 1, WAVES)))
        self._wave_vectors = cauchy / distance  # by end, axis and wave
        self._phases = rng.uniform(0, math.tau, WAVES)

    def at(self, here: Floats, there: Floats) -> Floats:
        """The value of each link, given (n, 2) positions of its ends."""
        total = np.empty(len(here))
        for start in range(0, len(here), _LINKS_AT_ONCE):
            part = slice(start, start + _LINKS_AT_ONCE)
            total[part] = self._waves(here[part], there[part])
            total[part] += self._waves(there[part], here[part])
        # The two directions are correlated on a short link, which would raise its variance.
        alike = np.exp(-2 * np.hypot(*(here - there).T) / self._distance)
        return total / np.sqrt(WAVES * (1 + alike))

    def _waves(self, first: Floats, second: Floats) -> Floats:
        # Not a matrix product, whose rounding depends on how many links there are.
        phases = self._phases
        for points, (along_x, along_y) in zip((first, second), self._wave_vectors, strict=True):
            phases = phases + points[:, :1] * along_x + points[:, 1:] * along_y
        return np.cos(phases).sum(axis=1)


class AntennaPatterns:
    """Each device's gain by direction, with a mean of 0 and a deviation of 1 round the circle."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        lobes = rng.standard_normal((count, len(HARMONICS), 2)) @ [1, 1j] / HARMONICS
        self._lobes = math.sqrt(2) * lobes / np.linalg.norm(lobes, axis=1, keepdims=True)

    def at(self, device: Ints, angle: Floats) -> Floats:
        """`angle` is in radians from the device's heading."""
        return (self._lobes[device] * np.exp(1j * HARMONICS * angle[:, None])).real.sum(axis=1)
