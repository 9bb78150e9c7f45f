"""What one snapshot tells one device, with the other end of each link taken as an anchor."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rf_localization.core.arrays import Bools, Floats, Ints
from rf_localization.estimators.joint.factors.path_loss import PathLoss
from rf_localization.estimators.joint.tracking.robots.calibration import Link
from rf_localization.estimators.joint.tracking.scene import Belief, Scene
from rf_localization.estimators.joint.tuning import TRACK


class Sighting(NamedTuple):
    """One row for each device that was heard, or could have been."""

    links: list[Link]
    others: list[str]
    points: Floats  # (rows, axes)
    variance: Floats  # m², of each of those along one axis
    shared: Floats  # m² more, by which it errs together with its neighbours
    rise: Floats
    odometer: Floats  # m that the other end has moved in all
    heard: Bools
    level: Floats  # NaN where not measured
    packets: Floats
    lag: Floats  # the share of the last step that has passed since the packets

    def take(self, which: Bools) -> "Sighting":
        rows: Ints = np.flatnonzero(which)
        return Sighting(
            [self.links[row] for row in rows],
            [self.others[row] for row in rows],
            *(column[rows] for column in self[2:]),
        )

    def squared_distance(self, now: Floats, before: Floats, span: float) -> Floats:
        """Per row and particle, from (axes, particles) points at the two ends of the step."""
        offsets = now[:, None] - self.points.T[..., None]
        if self.lag.any():
            offsets -= self.lag[:, None] * (now - before)[:, None]
        # Seen from close by, an unsure end is as far away as it is unsure.
        return path_loss(span).squared_distance(
            offsets, np.sqrt(self.rise**2 + self.variance)[:, None]
        )


def path_loss(span: float) -> PathLoss:
    return PathLoss(1.0, TRACK.near_field * span)


def sighting_of(
    device: str, scene: Scene, known: Mapping[str, Belief], rise: Floats
) -> Sighting | None:
    """Of the others that are `known`. None if there is nothing to tell."""
    network, news = scene.network, scene.news
    row = network.index.get(device)
    if row is None:
        return None
    mine = np.flatnonzero((news.receiver == row) | (news.sender == row))
    paired = news.receiver[mine] + news.sender[mine] - row
    # It has never been linked to these, and could have been just now.
    hears = network.listening[row] & scene.sending
    could = hears | (network.listening & scene.sending[row])
    could[[row, *paired]] = False
    strangers = np.flatnonzero(could)
    others = np.concatenate([paired, strangers])
    received = np.concatenate([news.receiver[mine] == row, hears[strangers]])
    usable = np.array([network.ids[other] in known for other in others], dtype=bool)
    if not usable.any():
        return None

    def column(values: Floats, unheard: float) -> Floats:
        return np.concatenate([values[mine], np.full(len(strangers), unheard, values.dtype)])[
            usable
        ]

    names = [network.ids[other] for other in others[usable]]
    return Sighting(
        [
            (device, it) if mine else (it, device)
            for it, mine in zip(names, received[usable], strict=True)
        ],
        names,
        np.array([known[it].mean for it in names]),
        np.array([max(np.trace(known[it].covariance) / 2 - known[it].shared, 0) for it in names]),
        np.array([known[it].shared for it in names]),
        rise[others[usable]],
        np.array([scene.odometers[it] for it in names]),
        column(news.heard, False),
        column(news.level, np.nan),
        column(news.packets, 0),
        np.clip(column(news.age, 0) / scene.seconds, 0, 1),
    )
