"""The power, slope and gains of a site, pooled from all that its tracks have learnt.

Each track reports a Gaussian message about its own links. Its prior is the product of everyone
else's, so nothing is counted twice and nothing is final (Minka, "Expectation Propagation for
Approximate Bayesian Inference").
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rf_localization.core.arrays import Floats
from rf_localization.estimators.joint.factors.path_loss import DB_PER_NEPER, POWER, SLOPE, Terms
from rf_localization.estimators.joint.inference.regression import Gaussian
from rf_localization.estimators.joint.tuning import CALIBRATION, RADIO

Link = tuple[str, str]  # a receiver and a sender
# Of the gain and the asymmetry.
_ANCHOR_VARIANCES = np.square([[CALIBRATION.anchor_sigma], [CALIBRATION.asymmetry_sigma]])
_DEVICE_VARIANCES = np.square([[CALIBRATION.device_sigma], [CALIBRATION.asymmetry_sigma]])


class Message(NamedTuple):
    """About the level of each link at the reference distance, and then the slope."""

    links: Sequence[Link]
    precision: Floats
    pull: Floats  # the precision times the mean

    @classmethod
    def between(cls, links: Sequence[Link], prior: Gaussian, posterior: Gaussian) -> "Message":
        """What turns the prior into the posterior, in the directions where that is narrower."""
        variances, axes = linalg.eigh(posterior.covariance, prior.covariance)
        narrower = variances < CALIBRATION.least_news
        axes, variances = axes[:, narrower], np.maximum(variances[narrower], 1e-9)
        precision = axes * (1 / variances - 1) @ axes.T
        pull = axes @ (axes.T @ posterior.mean / variances - axes.T @ prior.mean)
        return cls(links, precision, pull)


class Calibration:
    def __init__(self) -> None:
        self.power_mean = 0.0  # only a place to count from
        self._messages: dict[str, Message] = {}
        self._radios: dict[str, int] = {}
        self._oddness: dict[str, float] = {}  # multiplies the variance of a radio's gains
        self._parts: dict[str, tuple[Floats, Floats]] = {}
        self._anchor_variances = _ANCHOR_VARIANCES
        self.refresh((), (), ())

    @property
    def slope(self) -> float:
        return max(float(self.mean[SLOPE]), RADIO.least_slope)

    @property
    def gains(self) -> dict[str, float]:
        """Of the radios that a track has heard, or been heard by, in the ways that they were."""
        seen: dict[str, set[float]] = {}
        sending, receiving = self._terms.sending(self.mean), self._terms.receiving(self.mean)
        for message in self._messages.values():
            for receiver, sender in message.links:
                for radio, gain in ((receiver, receiving), (sender, sending)):
                    if radio in self._radios:
                        seen.setdefault(radio, set()).add(float(gain[self._radios[radio]]))
        return {radio: max(gains, key=abs) for radio, gains in seen.items()}

    def report(self, source: str, message: Message) -> None:
        """Replaces what that source said before."""
        self._messages.pop(source, None)
        self._messages[source] = message

    def forget(self, radio: str) -> None:
        """Its links were wrong. Those who still have others report them again."""
        self._messages = {
            source: it
            for source, it in self._messages.items()
            if not any(radio in link for link in it.links)
        }

    def refresh(
        self, linked: Collection[str], devices: Collection[str], anchors: Collection[str]
    ) -> None:
        """Take in the messages. The `linked` radios and the `devices` may now be asked about."""
        gone = [source for source in self._messages if source not in devices]
        for source in gone[: -CALIBRATION.departed]:
            del self._messages[source]
        named = {radio for it in self._messages.values() for link in it.links for radio in link}
        radios = sorted({*named, *linked, *devices})
        self._radios = {radio: number for number, radio in enumerate(radios)}
        self._terms = Terms(np.arange(len(radios)), np.ones(len(radios), dtype=bool))
        oddness = np.array([self._oddness.get(radio, 1.0) for radio in radios])
        fixed = np.array([it in anchors for it in radios], dtype=bool)
        usual = np.where(fixed, self._anchor_variances, _DEVICE_VARIANCES)
        prior = usual * oddness
        shared = [RADIO.power_sigma**2, (RADIO.exponent_sigma * DB_PER_NEPER) ** 2, 1]
        self._precision = np.diag(1 / np.concatenate([shared, *prior]))
        self._pull = np.zeros(self._terms.count)
        self._pull[[POWER, SLOPE]] = (
            np.array([self.power_mean, RADIO.exponent * DB_PER_NEPER]) / shared[:2]
        )
        self._parts = {
            source: self._in_terms(message) for source, message in self._messages.items()
        }
        for precision, pull in self._parts.values():
            self._precision += precision
            self._pull += pull
        covariance = np.linalg.inv(self._precision)
        self.mean = covariance @ self._pull
        # The gains are Student-t: one that is found far off loosens its own prior.
        squares = (self.mean**2 + np.diag(covariance))[self._terms.gains.start :].reshape(2, -1)
        oddness = (CALIBRATION.freedom + (squares / usual).sum(axis=0)) / (CALIBRATION.freedom + 2)
        self._oddness = dict(zip(radios, oddness.tolist(), strict=True))
        # How much anchors differ is learnt too, as far as each is known (MacKay's update).
        known = 1 - np.diag(covariance)[self._terms.gains.start :].reshape(2, -1) / prior
        shown = self.mean[self._terms.gains.start :].reshape(2, -1) ** 2 / oddness
        imagined = CALIBRATION.imagined_anchors
        self._anchor_variances = (
            (imagined * _ANCHOR_VARIANCES[:, 0] + shown @ fixed) / (imagined + known @ fixed)
        )[:, None]

    def prior(self, source: str, links: Sequence[Link]) -> Gaussian:
        """What all other sources say of these links, and of the slope."""
        precision, pull = self._parts.get(source, (0.0, 0.0))
        design = self._design(links)
        solved = np.linalg.solve(
            self._precision - precision, np.column_stack([self._pull - pull, design.T])
        )
        return Gaussian(design @ solved[:, 0], design @ solved[:, 1:] + _own_variance(len(links)))

    def levels(self, links: Sequence[Link]) -> Floats:
        """At the reference distance."""
        return self._design(links)[:-1] @ self.mean

    def _design(self, links: Sequence[Link]) -> Floats:
        """A radio that is not known counts as a usual one."""
        design, terms = np.zeros((len(links) + 1, self._terms.count)), self._terms
        design[:-1, POWER] = design[-1, SLOPE] = 1
        for row, link in enumerate(links):
            for radio, sign in zip(link, (-1, 1), strict=True):
                if (number := self._radios.get(radio)) is not None:
                    design[row, terms.gains.start + number] = 1
                    design[row, terms.asymmetries.start + number] = sign
        return design

    def _in_terms(self, message: Message) -> tuple[Floats, Floats]:
        design = self._design(message.links)
        softened = np.eye(len(design)) + message.precision @ _own_variance(len(message.links))
        solved = np.linalg.solve(softened, np.column_stack([message.pull, message.precision]))
        return design.T @ solved[:, 1:] @ design, design.T @ solved[:, 0]


def _own_variance(links: int) -> Floats:
    """What the radios do not explain of one link's level and of one track's slope."""
    return np.diag(
        [CALIBRATION.link_sigma**2] * links + [(CALIBRATION.exponent_sigma * DB_PER_NEPER) ** 2]
    )
