"""What the tracker tells whichever engine follows the moving devices, and what it gets back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rf_localization.core.arrays import Bools, Floats
from rf_localization.core.estimate import Status
from rf_localization.core.network import Network
from rf_localization.core.observations import Anchor
from rf_localization.estimators.joint.factors.odometry import Reckoning
from rf_localization.estimators.joint.tracking.pairs import PairNews


class Belief(NamedTuple):
    """Where a device is thought to be, in the map frame."""

    mean: Floats
    covariance: Floats
    heading: tuple[float, float] | None = None  # with its variance
    shared: float = 0.0  # m² of each variance that its neighbours have in common with it

    @classmethod
    def of_anchor(cls, anchor: Anchor) -> "Belief":
        covariance = [[anchor.var_x, anchor.cov_xy], [anchor.cov_xy, anchor.var_y]]
        return cls(np.array(anchor[:2]), np.array(covariance))

    def as_anchor(self) -> Anchor:
        (x, y), ((var_x, cov_xy), (_, var_y)) = self.mean.tolist(), self.covariance.tolist()
        return Anchor(x, y, math.nan, var_x, var_y, cov_xy)


class Move(NamedTuple):
    """What is known of one device's step."""

    seconds: float  # for which it may have moved: none if it stood
    wheeled: bool = False  # it has odometry, if not in this snapshot
    marked: bool = False  # this snapshot has its odometry
    readings: list[Reckoning] | None = None  # of that, since it was last seen


@dataclass(frozen=True)
class Scene:
    network: Network
    seconds: float
    news: PairNews
    sending: Bools  # per device: those in range should have heard it
    standing: Mapping[str, Anchor]  # each anchor as it was when it last moved
    fixtures: Mapping[str, Belief]
    movers: Mapping[str, Move]
    odometers: Mapping[str, float]  # m that each device has moved in all
    travelled: Floats  # per device, in this step
    undecided: Mapping[str, float]  # how far it is in doubt that a device moves at all, up to 1


class Findings(NamedTuple):
    beliefs: dict[str, Belief]
    statuses: dict[str, Status]  # of those that get no position
    lost: list[str]  # just now
    outside: list[str]
    suspects: Mapping[str, Floats]
    notes: dict[str, float | str]


class Engine(Protocol):
    @property
    def span(self) -> float | None:
        """The length of a usual link, once that is known."""

    def predict(self, movers: Mapping[str, Move]) -> dict[str, float]:
        """Move these on and drop all others. Returns the speed of each that it follows."""

    def adopt(self, device: str, belief: Belief, move: Move) -> None:
        """Follow a device that was placed by other means."""

    def update(self, scene: Scene) -> Findings: ...
