"""One account of where a device has been: a Rao-Blackwellised particle filter.

Each particle is a pose. The power, the gains, the slope and each link's shadowing are linear given
its path, and are integrated out (Schön, Gustafsson and Nordlund, "Marginalized Particle Filters
for Mixed Linear/Nonlinear State-Space Models").
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.core.geometry import to_complex
from rf_localization.estimators.joint.factors.motion import Poses
from rf_localization.estimators.joint.inference.draws import moments
from rf_localization.estimators.joint.inference.particles import ParticleWeights
from rf_localization.estimators.joint.inference.regression import Regression, Samples
from rf_localization.estimators.joint.tracking.robots.calibration import Calibration, Link, Message
from rf_localization.estimators.joint.tracking.robots.fading import FadingModel, NoiseEvidence
from rf_localization.estimators.joint.tracking.robots.link_history import Change, LinkHistory
from rf_localization.estimators.joint.tracking.robots.reception import Reception
from rf_localization.estimators.joint.tracking.robots.sighting import Sighting, path_loss
from rf_localization.estimators.joint.tracking.scene import Belief
from rf_localization.estimators.joint.tuning import FADING, FILTER, TRACK


@dataclass
class RadioModel:
    """All that the tracks of one site share."""

    calibration: Calibration
    fading: FadingModel
    open_field: FadingModel  # the same, should the site have no shadowing
    reception: Reception | None = None


class Progress(NamedTuple):
    odometer: float  # m that the device has moved in all
    span: float  # m: how long its links are
    passes: float  # how often it has been here
    doubts: Mapping[Link, float]  # dB² more shadowing, on links that have changed at a stroke


class Readout(NamedTuple):
    """The links of a sighting that have a level."""

    seen: Sighting
    change: Change
    columns: Floats  # as for `Samples`
    blur: Floats  # dB


class Lesson(NamedTuple):
    """What an update has to teach the radio model, should this hypothesis be the one believed."""

    message: Message
    noise: NoiseEvidence


class Hypothesis:
    def __init__(
        self, poses: Poses, costs: Floats, fading: FadingModel, regression: Regression | None = None
    ) -> None:
        self.poses, self.weights = poses, ParticleWeights(costs)
        self.fading = fading
        self.before = poses.points  # at the start of the step
        self.regression = regression or Regression(len(costs), 1, len(FADING.sigmas) - 1)
        self.is_heir = regression is not None  # to what another has learnt of the radio
        self.was_elsewhere = False  # than the believed one, while it was a serious rival
        self.cost = 0.0  # of all that it has been shown, and of its own coming about
        self.surprise = 0.0  # the mean squared miss of the last readings, in variances
        self.stepped: tuple[Link, float] | None = None  # one of them that alone was wild, in dB²
        self.lesson: Lesson | None = None
        self.news = np.zeros(0)  # per link last seen: how far its shadowing had been renewed
        self._history = LinkHistory()
        # By how much each particle's power and slope differ from the site's.
        self._own = np.zeros((2, len(costs)))

    @property
    def belief(self) -> Belief:
        mean, covariance = moments(self.poses.points[:, None], self.weights.values)
        return Belief(mean[0], covariance[0])

    def charge(self, costs: Floats, news: float = 1.0) -> None:
        """Evidence that is only partly `news` still counts in full between hypotheses."""
        self.cost += self.weights.cost_of(costs)
        self.weights.charge(news * costs)

    def observe(self, device: str, seen: Sighting, progress: Progress, model: RadioModel) -> None:
        """Weigh the particles by the readings, and by who was heard at all."""
        span, reception = progress.span, model.reception
        square = seen.squared_distance(self.poses.points, self.before, span)
        spreading = path_loss(span).spreading(square)
        # The other end's error, as it shows in the level.
        blur = model.calibration.slope * np.sqrt(seen.variance * (1 / square @ self.weights.values))
        change = self._history.since(seen, progress.odometer)
        self.surprise, self.stepped, self.lesson = 0.0, None, None
        self.news = 1 - FadingModel.kept(change.moved, span)[:, 1]

        measured, excess = np.isfinite(seen.level), np.zeros(len(blur))
        values, low = np.repeat(seen.level[:, None], square.shape[1], axis=1), measured & False
        if reception is not None and reception.has_floor:
            levels = self._levels(seen, spreading, model)
            low = measured & reception.is_near_floor(levels @ self.weights.values)
            values[low] -= reception.survivor_bias(levels[low], blur[low])
        if measured.any():
            columns = np.stack([values[measured], spreading[measured]], axis=1)
            readings = Readout(seen.take(measured), change.take(measured), columns, blur[measured])
            excess[measured] = self._read(device, readings, progress, model)
        if reception is not None and (rest := ~measured | low).any():
            levels = self._levels(seen.take(rest), spreading[rest], model)
            chance = reception.chance(levels, blur[rest])
            likelihood = np.where(seen.heard[rest, None], chance, 1 - chance)
            self.charge(-self.news[rest] @ np.log(likelihood))

        # A link's shadowing is brought up to date only by a reading.
        waiting = ~measured & [link in self.regression.keys for link in seen.links]
        for link in self._history.record(seen, progress.odometer, change, excess, ~waiting):
            self.forget(link)

    def forget(self, link: Link) -> None:
        self._history.forget(link)
        keys = self.regression.keys
        if link in keys:
            self.regression.keep([row for row, key in enumerate(keys) if key != link])

    def resample(self, count: int, rng: np.random.Generator) -> None:
        """When few particles carry the weight, or there should be another number of them."""
        present = len(self.weights.values)
        if self.weights.effective > FILTER.depleted * present and count / 2 < present < 2 * count:
            return
        belief, (_, spread) = self.belief, self.heading()
        chosen = self.weights.resample(count, FILTER.resampling_power, rng)
        self.poses = poses = self.poses.take(chosen)
        self.regression.take(chosen)
        self._own = self._own[:, chosen]
        # Copies are parted by a small kernel, which keeps the mean and the covariance.
        width, white = FILTER.kernel, rng.standard_normal((3, count))
        root = np.linalg.cholesky(
            belief.covariance + 1e-12 * np.eye(2) * (1 + np.trace(belief.covariance))
        )
        shift = to_complex((width * root @ white[:2]).T)
        shift -= (1 - np.sqrt(1 - width**2)) * (poses.position - complex(*belief.mean))
        turn = width * min(np.sqrt(spread), FILTER.widest_heading_kernel) * white[2]
        poses.position, poses.last_position = poses.position + shift, poses.last_position + shift
        poses.heading, poses.last_heading = poses.heading + turn, poses.last_heading + turn
        self._history.shaken += width**2 * float(np.trace(belief.covariance)) / 2

    def heading(self) -> tuple[float, float]:
        """Its mean and variance."""
        resultant = np.exp(1j * self.poses.heading) @ self.weights.values
        return float(np.angle(resultant)), -2 * float(np.log(np.clip(abs(resultant), 1e-9, 1)))

    def _levels(self, seen: Sighting, spreading: Floats, model: RadioModel) -> Floats:
        """Per link and particle, with no shadowing."""
        calibration, (power, slope) = model.calibration, self._own
        return (
            calibration.levels(seen.links)[:, None]
            + power
            + (calibration.slope + slope) * spreading
        )

    def _read(
        self, device: str, readings: Readout, progress: Progress, model: RadioModel
    ) -> Floats:
        """One step of the regression. Returns each link's squared excess."""
        (seen, change, columns, blur), span = readings, progress.span
        regression, fading, calibration = self.regression, self.fading, model.calibration
        variances = np.tile(fading.colours, (len(blur), 1))
        variances[:, -1] += TRACK.lasting_error * blur**2
        variances[:, -1] += [progress.doubts.get(link, 0.0) for link in seen.links]
        rows = regression.rows_for(seen.links, variances)
        new = np.isinf(change.moved)
        moved = np.where(new, 0, change.moved)
        kept = fading.kept(moved, span)
        jolt = (calibration.slope / span) ** 2 * change.corrected + change.excess
        regression.advance(rows, kept, jolt, np.exp(-moved / (FILTER.memory * span)))

        links = cast(list[Link], list(regression.keys))
        prior = calibration.prior(device, links)
        # While both ends stand, a better idea of where they are is no change in the link.
        samples = Samples(rows, columns, fading.packet / seen.packets, change.moved == 0)
        innovations, solved = regression.update(samples, prior)
        self.charge(innovations.cost, fading.news_on_return(progress.passes))
        power = solved.offsets.mean(axis=0) - calibration.levels(links).mean()
        self._own = np.array([power, solved.coefficients[0] - calibration.slope])

        weights = self.weights.values
        squares = (
            np.minimum(innovations.misses**2 / innovations.variances, FILTER.wild**2) @ weights
        )
        colours = regression.colour_ratios(rows, solved, weights)
        noise = fading.evidence(squares, colours, samples.white, kept, variances, jolt, new)
        self.lesson = Lesson(Message.between(links, prior, solved.mixture(weights)), noise)

        # One link alone may have been blocked, or its anchor moved.
        misses, sigmas = (
            np.abs(innovations.misses @ weights),
            np.sqrt(innovations.variances @ weights),
        )
        worst = int(squares.argmax())
        self.surprise = float(np.delete(squares, worst).mean()) if len(squares) > 1 else 0.0
        if (misses > FILTER.stepped * sigmas).sum() == 1:
            self.stepped = seen.links[worst], misses[worst] ** 2
        return np.maximum(misses - FILTER.wild * sigmas, 0) ** 2
