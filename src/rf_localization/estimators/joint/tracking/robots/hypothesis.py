"""One account of where a device has been: a Rao-Blackwellised particle filter.

Each particle is a pose. The power, the gains, the slope and each link's shadowing are linear given
its path, and are integrated out (Schön, Gustafsson and Nordlund, "Marginalized Particle Filters
for Mixed Linear/Nonlinear State-Space Models").
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.core.geometry import to_complex
from rf_localization.estimators.joint.factors.motion import Poses
from rf_localization.estimators.joint.inference.draws import moments
from rf_localization.estimators.joint.inference.particles import ParticleWeights
from rf_localization.estimators.joint.inference.regression import Gaussian, Regression, Samples
from rf_localization.estimators.joint.tracking.robots.calibration import Calibration, Link, Message
from rf_localization.estimators.joint.tracking.robots.fading import FadingModel
from rf_localization.estimators.joint.tracking.robots.reception import Reception
from rf_localization.estimators.joint.tracking.robots.sighting import Sighting, path_loss
from rf_localization.estimators.joint.tracking.scene import Belief
from rf_localization.estimators.joint.tuning import EARSHOT, FADING, FILTER, TRACK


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
    doubts: Mapping[
        Link, float
    ]  # dB² more shadowing, on links that have lately changed at a stroke


class LastSeen(NamedTuple):
    odometer: float  # of both ends together
    own_odometer: float
    point: Floats  # of the other end
    shaken: float  # m² that the particles had been jittered by
    excess: float  # dB² by which the level then missed every prediction


class Lesson(NamedTuple):
    """What an update has to teach the radio model, should this hypothesis be the one believed."""

    message: Message
    ratios: Floats
    news: Floats
    step_rows: int  # these first rows are of the steps between readings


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
        self._seen: dict[Link, LastSeen] = {}
        self._shaken = 0.0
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
        odometer, span = progress.odometer, progress.span
        square = seen.squared_distance(self.poses.points, self.before, span)
        spreading = path_loss(span).spreading(square)
        # The other end's error, as it shows in the level.
        blur = model.calibration.slope * np.sqrt(
            seen.variance * ((1 / square) @ self.weights.values)
        )
        last = [self._seen.get(link) for link in seen.links]
        moved = odometer + seen.odometer - [-np.inf if it is None else it.odometer for it in last]
        measured, excess = np.isfinite(seen.level), np.zeros(len(moved))
        self.surprise, self.stepped, self.lesson = 0.0, None, None
        self.news = 1 - FadingModel.kept(moved, span)[:, 1]
        values = np.broadcast_to(seen.level[:, None], spreading.shape)
        reception, calibration = model.reception, model.calibration
        usual = calibration.levels(seen.links)[:, None]
        if reception is not None and measured.any():
            levels = usual + self._own[0] + (calibration.slope + self._own[1]) * spreading
            low = (
                measured
                & (levels @ self.weights.values < reception.floor + EARSHOT.clear * reception.sigma)
                & reception.has_floor
            )
            values = values.copy()
            values[low] -= reception.survivor_bias(levels[low], blur[low])
        if measured.any():
            columns = np.stack([values[measured], spreading[measured]], axis=1)
            excess[measured] = self._read(
                device, seen.take(measured), columns, blur[measured], progress, model
            )
        if reception is not None:
            rest = ~measured | (low if measured.any() else False)
            levels = (
                usual[rest] + self._own[0] + (calibration.slope + self._own[1]) * spreading[rest]
            )
            chance = reception.chance(levels, blur[rest])
            self.charge(
                -self.news[rest] @ np.log(np.where(seen.heard[rest, None], chance, 1 - chance))
            )
        for row, link in enumerate(seen.links):
            if moved[row] == 0:
                self._seen[link] = self._seen.pop(link)._replace(excess=excess[row])
            elif measured[row] or link not in self.regression.keys:
                self._seen.pop(link, None)
                self._seen[link] = LastSeen(
                    odometer + seen.odometer[row],
                    odometer,
                    seen.points[row],
                    self._shaken,
                    excess[row],
                )
        for link in list(self._seen)[: -max(FILTER.most_links, len(seen.links))]:
            self.forget(link)

    def forget(self, link: Link) -> None:
        self._seen.pop(link, None)
        if link in self.regression.keys:
            self.regression.keep(
                [row for row, key in enumerate(self.regression.keys) if key != link]
            )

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
        self._shaken += width**2 * float(np.trace(belief.covariance)) / 2

    def heading(self) -> tuple[float, float]:
        """Its mean and variance."""
        resultant = np.exp(1j * self.poses.heading) @ self.weights.values
        return float(np.angle(resultant)), -2 * float(np.log(np.clip(abs(resultant), 1e-9, 1)))

    def _read(
        self,
        device: str,
        seen: Sighting,
        columns: Floats,
        blur: Floats,
        progress: Progress,
        model: RadioModel,
    ) -> Floats:
        """Returns each link's squared excess."""
        regression, fading, slope = self.regression, self.fading, model.calibration.slope
        odometer, span, passes, doubts = progress
        variances = np.tile(fading.colours, (len(blur), 1))
        blur = blur * TRACK.lasting_error**0.5
        variances[:, -1] += blur**2 + [doubts.get(link, 0.0) for link in seen.links]
        rows = regression.rows_for(seen.links, variances)
        moved, own, jolt = np.zeros((3, len(rows)))
        new = np.array([link not in self._seen for link in seen.links])
        for row in np.flatnonzero(~new):
            last = self._seen[seen.links[row]]
            moved[row], own[row] = (
                odometer + seen.odometer[row] - last.odometer,
                odometer - last.own_odometer,
            )
            # A correction to either end changes the distance although nothing has moved.
            leap = max(
                float(np.linalg.norm(seen.points[row] - last.point)) - (moved[row] - own[row]), 0
            )
            jolt[row] = (moved[row] > 0) * (slope / span) ** 2 * (
                leap**2 + self._shaken - last.shaken
            ) + last.excess
        kept = fading.kept(moved, span)
        regression.advance(rows, kept, jolt, np.exp(-moved / (FILTER.memory * span)))

        links: list[Link] = regression.keys  # type: ignore[assignment]
        prior = model.calibration.prior(device, links)
        # While both ends stand, a better idea of where they are is no change in the link.
        samples = Samples(rows, columns, fading.packet / seen.packets, ~new & (moved == 0))
        innovations, solved = regression.update(samples, prior)
        # A return repeats the shadows, and so says less the deeper they are.
        shadows = fading.colours[1:].sum()
        self.charge(
            innovations.cost, 1 / (1 + (passes - 1) * shadows**2 / (shadows**2 + FADING.faint**4))
        )

        self._own = np.array(
            [
                solved.offsets.mean(axis=0) - model.calibration.levels(links).mean(),
                solved.coefficients[0] - slope,
            ]
        )
        weights = self.weights.values
        squares = (
            np.minimum(innovations.misses**2 / innovations.variances, FILTER.wild**2) @ weights
        )
        misses, spread = innovations.misses @ weights, innovations.variances @ weights
        worst = int(squares.argmax())
        # One link alone may have been blocked, or its anchor moved.
        self.surprise = float(np.delete(squares, worst).mean()) if len(squares) > 1 else 0.0
        wild = misses**2 > FILTER.stepped**2 * spread
        self.stepped = (seen.links[worst], misses[worst] ** 2) if wild.sum() == 1 else None
        # Each part of the noise shows in the steps between readings, and a colour also in its size.
        fresh = np.column_stack([fading.packet / seen.packets, (1 - kept**2) * fading.colours])
        steps = (
            ~new[:, None]
            * fresh
            / (
                fresh.sum(axis=1)
                + jolt
                + (1 - kept[:, -1] ** 2) * (variances[:, -1] - fading.colours[-1])
            )[:, None]
        )
        sizes = np.where(new[:, None], 1, (1 - kept**2) / (1 + kept**2))
        colours = regression.colour_ratios(rows, solved, weights)
        # Shadows may be smoother than is assumed, so theirs are taken over several readings.
        ratios = np.concatenate(
            [
                np.column_stack([squares, squares, colours[:, 1], colours[:, 1]]),
                np.column_stack([squares, colours]),
            ]
        )
        news = np.concatenate([steps, np.column_stack([np.zeros(len(rows)), sizes])])
        # Links to unsure ends are given more noise than they have, and must not teach that.
        news *= np.tile(fading.colours[-1] / variances[:, -1:], (2, 1)) ** 2
        posterior: Gaussian = solved.mixture(weights)
        self.lesson = Lesson(
            Message.between(list(links), prior, posterior), ratios, news, len(rows)
        )
        return np.maximum(np.abs(misses) - FILTER.wild * np.sqrt(spread), 0) ** 2
