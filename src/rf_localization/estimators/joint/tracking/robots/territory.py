"""Where a tracked device may be: in the area but for a small chance, or else near the anchors."""

from dataclasses import dataclass

import numpy as np

from rf_localization.core.arrays import Bools, Floats
from rf_localization.estimators.joint.factors.free_space import NearAnchors, outside
from rf_localization.estimators.joint.tuning import TRACK

_ONE = np.ones(1, dtype=bool)


@dataclass(frozen=True)
class Territory:
    box: NearAnchors
    walled: bool  # the box is the user's area

    @classmethod
    def of(cls, corners: Floats | None, anchors: Floats, driven: bool) -> "Territory":
        if corners is None:
            return cls(NearAnchors.usual(anchors, TRACK.least_span, _ONE, driven), False)
        tails = np.full(corners.shape, TRACK.beyond_area * np.ptp(corners, axis=0).max())
        return cls(NearAnchors(corners, tails, _ONE), True)

    @property
    def size(self) -> float:
        return float(
            (
                np.ptp(self.box.corners, axis=0) + self.box.tails.sum(axis=0) * (not self.walled)
            ).max()
        )

    def escaped(self, points: Floats) -> Bools:
        return np.asarray(outside(self.box.corners, points).any(axis=0) & self.walled)

    def costs(self, points: Floats) -> Floats:
        """Of being at (axes, particles) points."""
        return self.box.costs_of(points) + TRACK.leaving_cost * self.escaped(points)

    def move_costs(self, before: Floats, after: Floats, travelled: float) -> Floats:
        """A device that crosses the site has in effect been drawn from it once more."""
        left = self.escaped(after) & ~self.escaped(before)
        return self.costs(after) * min(travelled / self.size, 1) + TRACK.leaving_cost * left

    def scatter(self, heard: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points for a device that has heard others at (others, axes), and the cost of each.

        With no idea yet of how far radios carry, it is likelier among those than anywhere else.
        """
        near = NearAnchors.usual(heard, TRACK.least_span, _ONE, driven=True)
        close = rng.random(count) < TRACK.born_near
        anywhere = self.box
        if self.walled:
            anywhere = NearAnchors(self.box.corners, self.box.tails * TRACK.born_outside, _ONE)
        points = np.where(close, near.draw(count, rng), anywhere.draw(count, rng))
        among = TRACK.born_near * near.density(points)
        costs = self.costs(points) + TRACK.born_outside_cost * self.escaped(points)
        costs += np.log(among + (1 - TRACK.born_near) * anywhere.density(points))
        if len(heard) >= 3:
            costs -= np.log(
                1 - TRACK.born_near + among / anywhere.density(anywhere.corners[0, :, None])
            )
        return points, costs
