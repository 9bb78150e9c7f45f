"""The noise on a moving device's links, and learning its sizes.

Each packet has its own. Multipath fading changes within a wavelength, and shadowing over a share
of the link's length. Neither changes while both ends stand.
"""

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.estimators.joint.tuning import FADING


class FadingModel:
    """The variances of a packet's noise and of each colour, in dB²."""

    def __init__(self, shadowed: bool = True) -> None:
        low, high = np.square(FADING.sigma_limits)
        self._limits = (
            low,
            np.array([high, high, *[high if shadowed else low] * len(FADING.shadow_distances)]),
        )
        self._variances = np.clip(np.square(FADING.sigmas), *self._limits)
        self._weights = np.array(FADING.weights)

    @property
    def packet(self) -> float:
        return float(self._variances[0])

    @property
    def colours(self) -> Floats:
        return self._variances[1:]

    @staticmethod
    def kept(moved: Floats, span: float) -> Floats:
        """The correlation of each colour, along a new last axis, after the ends have moved."""
        distances = np.array([FADING.fading_distance, *(span * np.array(FADING.shadow_distances))])
        return np.exp(-moved[..., None] / distances)

    def learn(self, ratios: Floats, news: Floats) -> None:
        """From (links, 1 + colours) ratios of seen to expected squares, each so far `news`."""
        weight = news.sum(axis=0)
        self._weights = np.minimum(self._weights + weight / FADING.boldness, FADING.memory)
        push = (news * (np.minimum(ratios, FADING.wild_ratio) - 1)).sum(axis=0)
        self._variances *= np.exp(
            np.clip(push / (self._weights + weight), -FADING.step, FADING.step)
        )
        self._variances = np.clip(self._variances, *self._limits)
