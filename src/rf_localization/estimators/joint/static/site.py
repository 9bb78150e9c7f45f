"""What is known of a network's devices before any link is heard."""

import math
from dataclasses import dataclass

import numpy as np

from rf_localization.core.arrays import Bools, Floats
from rf_localization.core.network import Network
from rf_localization.core.settings import Settings
from rf_localization.estimators.joint.factors.gains import PathLossPrior
from rf_localization.estimators.joint.factors.path_loss import DB_PER_NEPER
from rf_localization.estimators.joint.factors.position import KnownPositions
from rf_localization.estimators.joint.static.levels import Levels
from rf_localization.estimators.joint.tuning import RADIO, SITE


@dataclass(frozen=True)
class Origin:
    """Positions count from here, so that single precision suffices at any coordinates."""

    point: Floats
    resolution: float

    @classmethod
    def among(cls, anchors: Floats) -> "Origin":
        extent = max(float(np.ptp(anchors, axis=0).max()), 1e-3)
        return cls(anchors[0], 2.0 ** round(math.log2(SITE.resolution * extent)))

    def inward(self, points: Floats) -> Floats:
        # Rounding makes a site at UTM coordinates bit for bit the same problem as one at zero.
        return np.round((points - self.point) / self.resolution) * self.resolution

    def outward(self, points: Floats) -> Floats:
        return self.point + points

    def corners(self, settings: Settings) -> Floats | None:
        if settings.area is None:
            return None
        low, high = self.inward(np.array([settings.area.low, settings.area.high]))
        return np.array([low, np.maximum(high, low + self.resolution)])


@dataclass(frozen=True)
class Site:
    origin: Origin
    scale: float  # m: about one radio range, or the size of a site that is smaller
    known: KnownPositions
    surveyed: Bools  # anchors with no error
    roaming: Bools  # devices that are no anchors, and so lie in the area
    corners: Floats | None
    heights: Floats
    path_loss: PathLossPrior
    range_stated: bool

    @property
    def anchors(self) -> Floats:
        return self.known.mean[~self.roaming]


def describe_site(
    network: Network,
    levels: Levels,
    settings: Settings,
    origin: Origin,
    scale: float,
    height: float | None,
) -> Site:
    size, rows = len(network.ids), network.anchor_rows
    stated = np.array([network.anchors[network.ids[row]] for row in rows]).reshape(-1, 6)
    mean, precision = np.zeros((size, 2)), np.zeros((size, 2, 2))
    mean[rows] = origin.inward(stated[:, :2])
    covariance = stated[:, [3, 5, 5, 4]].reshape(-1, 2, 2)
    exact = (SITE.surveyed * scale) ** 2
    unsure = np.einsum("daa->d", covariance) > exact
    values, axes = np.linalg.eigh(covariance[unsure])
    values = np.maximum(values, exact / 10)
    precision[rows[unsure]] = axes / values[:, None] @ axes.transpose(0, 2, 1)
    surveyed = np.zeros(size, dtype=bool)
    surveyed[rows[~unsure]] = True
    heights = np.zeros(size)
    heights[rows] = heights_above_devices(stated[:, 2], height)
    return Site(
        origin,
        scale,
        KnownPositions(mean, precision),
        surveyed,
        ~network.is_anchor,
        origin.corners(settings),
        heights,
        _path_loss_prior(levels, settings, scale),
        settings.range is not None,
    )


def heights_above_devices(z: Floats, height: float | None) -> Floats:
    """Of anchors. With no `height`, devices are at the anchors' mean."""
    stated = np.isfinite(z)
    if height is None:
        height = float(z[stated].mean()) if stated.any() else 0.0
    return np.where(stated, z - height, 0.0)


def _path_loss_prior(levels: Levels, settings: Settings, scale: float) -> PathLossPrior:
    slope = RADIO.exponent * DB_PER_NEPER
    # Without levels only the range can be learnt, so the slope is just a unit.
    slope_sigma = RADIO.exponent_sigma * DB_PER_NEPER if levels.exact.any() else 1e-3
    if levels.exact.any() and not levels.is_rss:
        slope_sigma *= 2  # the dB of reception ratios are a guess too
    log_range, power_sigma = 0.0, RADIO.power_sigma
    if settings.range is not None and settings.min_rss is None:
        log_range, power_sigma = math.log(settings.range / scale), RADIO.range_sigma * slope
    # The nominal range is where the level meets the floor, whatever the slope.
    whitening = np.array([[1 / power_sigma, -log_range / power_sigma], [0, 1 / slope_sigma]])
    mean = np.array([levels.floor + slope * log_range, slope])
    return PathLossPrior(mean, whitening.T @ whitening)
