"""One device over time: the hypothesis that is believed, and a rival that may overtake it.

The rival is born knowing nothing, with the small prior odds of a robot that is carried off or a
track that has gone wrong. The two are shown the same links, so the evidence sums over time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rf_localization.core.arrays import Floats
from rf_localization.core.geometry import outer, to_complex
from rf_localization.estimators.joint.factors.motion import Poses
from rf_localization.estimators.joint.tracking.robots.calibration import Link
from rf_localization.estimators.joint.tracking.robots.fading import (
    SHADOWS,
    FadingModel,
    NoiseEvidence,
)
from rf_localization.estimators.joint.tracking.robots.footprints import Footprints
from rf_localization.estimators.joint.tracking.robots.hypothesis import (
    Hypothesis,
    Progress,
    RadioModel,
)
from rf_localization.estimators.joint.tracking.robots.sighting import Sighting, path_loss
from rf_localization.estimators.joint.tracking.robots.territory import Territory
from rf_localization.estimators.joint.tracking.scene import Belief, Move
from rf_localization.estimators.joint.tuning import FADING, FILTER, TRACK


@dataclass
class Surroundings:
    """What every track of a site is told."""

    territory: Territory
    max_speed: float
    model: RadioModel
    rng: np.random.Generator


class DeviceTrack:
    def __init__(self, device: str, around: Surroundings) -> None:
        self.device, self._around = device, around
        self.span = 0.0  # m: how long its links are
        self.particles = TRACK.particles
        self.hypotheses: list[Hypothesis] = []  # the likeliest first
        self._unshadowed: list[Hypothesis] = []  # at most one, for as long as it keeps up
        self.is_supported = False  # it has been linked to two devices that stand apart
        self._first_support: tuple[str, Floats] | None = None
        self._inherited = 0.0  # m²: the error that it shares with unsure neighbours
        self._wheeled = False
        self._pace = 1.0  # how fast its shadows change, by what its particles' speed would give
        self._unproven = False  # it was handed its position, and may have left it since
        self._steps: dict[Link, tuple[float, float]] = {}  # where on the odometer, and their dB²
        self._footprints = Footprints()
        self._rival_born = 0.0  # on the odometer

    @property
    def shares(self) -> Floats:
        odds = np.exp([self.hypotheses[0].cost - it.cost for it in self.hypotheses])
        return odds / odds.sum()

    @property
    def belief(self) -> Belief:
        shares = self.shares
        likely = shares > TRACK.negligible
        means, covariances = map(
            np.array,
            zip(
                *(it.belief[:2] for it, kept in zip(self.hypotheses, likely, strict=True) if kept),
                strict=True,
            ),
        )
        shares = shares[likely] / shares[likely].sum()
        mean = shares @ means
        between = (means - mean).T * shares @ (means - mean)
        return Belief(
            mean,
            np.einsum("h,hab->ab", shares, covariances) + between + self._inherited * np.eye(2),
            shared=self._inherited,
        )

    @property
    def estimate(self) -> Belief:
        """Where a site seems to have no shadowing, that sharpens the position but not its ellipse.

        Smooth shadows pass for none over the first few metres.
        """
        belief = self.belief._replace(heading=self.heading)
        for other in self._unshadowed:
            shift = expit(self.hypotheses[0].cost - other.cost) * (other.belief.mean - belief.mean)
            belief = belief._replace(
                mean=belief.mean + shift, covariance=belief.covariance + outer(shift)
            )
        return belief

    @property
    def _all(self) -> list[Hypothesis]:
        return self.hypotheses + self._unshadowed

    def draws(self, count: int) -> Floats:
        """(axes, count), evenly through the weights and so with no randomness."""
        points = np.concatenate([it.poses.points for it in self.hypotheses], axis=1)
        weights = np.concatenate(
            [
                share * it.weights.values
                for share, it in zip(self.shares, self.hypotheses, strict=True)
            ]
        )
        chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
        return points[:, np.minimum(chosen, len(weights) - 1)]

    @property
    def heading(self) -> tuple[float, float] | None:
        """With its variance, once a robot with odometry has driven far enough to show it."""
        heading, variance = self.hypotheses[0].heading()
        variance += (1 - self.shares[0]) * np.pi**2 / 3
        known = self._wheeled and variance < TRACK.known_heading**2
        return (heading, variance + TRACK.heading_floor**2) if known else None

    def start_from(self, belief: Belief, move: Move) -> None:
        rng = self._around.rng
        points = rng.multivariate_normal(*belief[:2], self.particles, check_valid="ignore")
        poses = Poses.at(to_complex(points), self._around.max_speed, rng)
        if belief.heading is not None:
            poses.heading[:] = rng.normal(
                belief.heading[0], belief.heading[1] ** 0.5, self.particles
            )
        self.hypotheses = [Hypothesis(poses, np.zeros(self.particles), self._around.model.fading)]
        self.is_supported, self._wheeled, self._unproven = True, move.wheeled, not move.wheeled

    def predict(self, move: Move) -> float:
        """Move the particles on, and return the device's speed."""
        around, believed, self._wheeled = self._around, self.hypotheses[0], move.wheeled
        speed = self._pace * float(believed.poses.speed @ believed.weights.values)
        for hypothesis in self._all:
            poses, start = hypothesis.poses, hypothesis.poses.position
            hypothesis.before = poses.points
            if move.seconds and move.readings is not None:
                poses.drive(move.readings, around.max_speed, around.rng)
            elif move.seconds:
                poses.roam(
                    move.seconds, around.max_speed, self.span or around.territory.size, around.rng
                )
                if around.territory.walled:
                    poses.turn_back(start, around.territory.box.corners, around.rng)
            if move.marked:
                poses.mark_odometry()
            if move.seconds:
                travelled = float(np.abs(poses.position - start) @ hypothesis.weights.values)
                hypothesis.charge(
                    around.territory.move_costs(hypothesis.before, poses.points, travelled)
                )
        return speed

    def update(self, seen: Sighting, odometer: float, sure: float) -> bool:
        """True if the device turns out to have been lost. `sure` is the trust in its odometer."""
        around, heard = self._around, seen.points[seen.heard]
        for other, point in zip(np.array(seen.others)[seen.heard], heard, strict=True):
            first = self._first_support = self._first_support or (other, point)
            # One device will do if it is an anchor that has moved.
            self.is_supported |= bool(
                (first[0] != other or not seen.variance.any()) and (first[1] != point).any()
            )
        progress = Progress(
            odometer, self.span, self._footprints.passes, self._recent_steps(odometer)
        )
        cost = self.hypotheses[0].cost if self.hypotheses else 0.0
        for hypothesis in self._all:
            hypothesis.observe(self.device, seen, progress, around.model)
        if not self.hypotheses:
            self._unshadowed = [
                self._newborn(seen, progress, TRACK.open_field_cost, around.model.open_field)
            ]
        believed, *rivals = self.hypotheses or [
            self._newborn(seen, progress, 0.0, around.model.fading)
        ]
        if believed.stepped is not None:
            link, size = believed.stepped
            self._steps[link] = odometer, max(size, progress.doubts.get(link, 0.0))
        # A robot that is carried off keeps its radio. A track that went wrong has mislearnt it.
        heirs = [it for it in rivals if it.is_heir]
        others = [it for it in rivals if not it.is_heir]
        if len(heard) and believed.surprise > TRACK.startling:
            heirs.append(
                self._newborn(
                    seen, progress, cost + TRACK.carried_cost, around.model.fading, believed
                )
            )
        promising = any(it.cost < believed.cost + TRACK.promising for it in others)
        if len(heard) and self._unproven:
            others = [
                self._newborn(seen, progress, cost + TRACK.unproven_cost, around.model.fading)
            ]
            self._rival_born, self._unproven = odometer, False
        elif len(heard) and not promising and odometer - self._rival_born > TRACK.trial * self.span:
            others, self._rival_born = (
                [self._newborn(seen, progress, cost + TRACK.rival_cost, around.model.fading)],
                odometer,
            )
        ranked = sorted(
            [believed, *sorted(heirs, key=_cost)[:1], *sorted(others, key=_cost)[:1]], key=_cost
        )
        self.hypotheses = [
            it for it in ranked if it.cost < ranked[0].cost + TRACK.hopeless[it.is_heir]
        ]
        for rival in ranked:
            if rival is not believed and rival.cost < believed.cost + TRACK.promising:
                rival.was_elsewhere |= _far_apart(believed.belief, rival.belief)
        lost = ranked[0].was_elsewhere
        ranked[0].is_heir = ranked[0].was_elsewhere = False
        self._unshadowed = [
            it for it in self._unshadowed if it.cost < ranked[0].cost + TRACK.hopeless[True]
        ]
        self._teach(seen, sure)
        self._footprints.step(self.hypotheses[0].belief.mean, odometer, self.span, self._wheeled)
        for hypothesis in self._all:
            share = TRACK.rival_particles if hypothesis.cost > ranked[0].cost else 1
            hypothesis.resample(round(self.particles * share), around.rng)
        return lost

    def forget(self, other: str) -> None:
        """Its links to that device were not what they seemed."""
        for hypothesis in self._all:
            for link in ((self.device, other), (other, self.device)):
                hypothesis.forget(link)

    def _recent_steps(self, odometer: float) -> dict[Link, float]:
        spans = {
            link: (odometer - at) / self.span / FILTER.step_memory
            for link, (at, _) in self._steps.items()
        }
        self._steps = {link: step for link, step in self._steps.items() if spans[link] < 1}
        return {link: size * (1 - spans[link]) for link, (_, size) in self._steps.items()}

    def _newborn(
        self,
        seen: Sighting,
        progress: Progress,
        cost: float,
        fading: FadingModel,
        heir_of: Hypothesis | None = None,
    ) -> Hypothesis:
        """It has been shown `seen`."""
        around = self._around
        count = self.particles * (1 if self.hypotheses else TRACK.oversampling)
        points, costs = around.territory.scatter(seen.points[seen.heard], count, around.rng)
        poses, regression = Poses.at(to_complex(points.T), around.max_speed, around.rng), None
        if heir_of is not None:
            parents = around.rng.permutation(heir_of.weights.draw(count, around.rng))
            regression = heir_of.regression.with_new_noise(parents)
        born = Hypothesis(poses, costs, fading, regression)
        born.cost = cost
        born.observe(self.device, seen, progress._replace(passes=1.0), around.model)
        return born

    def _learn_pace(self, noise: NoiseEvidence) -> NoiseEvidence:
        """With no odometry, shadows that change slowly may be faint or the device may be slow.

        The second is assumed, since it claims less. Returns the evidence that is left over.
        """
        push, weight = (float(it[SHADOWS].sum()) for it in noise.steps)
        step = np.clip(push / (weight + FADING.pace_weight), -FADING.step, FADING.step)
        pace = self._pace * float(np.exp(step))
        self._pace = min(max(pace, FADING.least_pace), 1)
        return noise.without_shadows_steps() if self._pace == pace else noise

    def _teach(self, seen: Sighting, sure: float) -> None:
        """Pass on to the shared radio model what the believed hypothesis has just seen."""
        believed, model, rng = self.hypotheses[0], self._around.model, self._around.rng
        if believed.lesson is not None:
            model.calibration.report(self.device, believed.lesson.message)
            noise = believed.lesson.noise
            model.fading.learn(noise if self._wheeled else self._learn_pace(noise), sure)
        for other in self._unshadowed:
            if other.lesson is not None:
                model.open_field.learn(other.lesson.noise, sure)
        drawn = believed.weights.draw(TRACK.teaching_draws, rng)
        square = seen.squared_distance(
            believed.poses.points[:, drawn], believed.before[:, drawn], self.span
        )
        if model.reception is not None:
            levels = model.calibration.levels(seen.links)[
                :, None
            ] + model.calibration.slope * path_loss(self.span).spreading(square)
            near = seen.variance < (TRACK.sure_end * self.span) ** 2
            model.reception.count(
                levels[near], seen.heard[near, None], believed.news[near, None] / len(drawn)
            )
        if seen.heard.any():
            square, variance = square[seen.heard].mean(axis=1), seen.variance[seen.heard]
            self.span += TRACK.span_gain * (
                max(float(np.sqrt(square).mean()), TRACK.least_span) - self.span
            )
            # Unsure neighbours err together, and the device with them.
            say = 1 / (square + (TRACK.near_enough * self.span) ** 2 + TRACK.unsure_say * variance)
            shared = (
                say @ np.sqrt(TRACK.shared_error * variance + seen.shared[seen.heard]) / say.sum()
            ) ** 2
            self._inherited += TRACK.span_gain * (shared - self._inherited)


def _cost(hypothesis: Hypothesis) -> float:
    return hypothesis.cost


def _far_apart(first: Belief, second: Belief) -> bool:
    offset = first.mean - second.mean
    return bool(
        offset @ np.linalg.solve(first.covariance + 1e-9 * np.eye(2), offset) > TRACK.lost_sigmas**2
    )
