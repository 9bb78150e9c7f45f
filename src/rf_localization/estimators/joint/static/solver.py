"""Solving one static network again and again, as its links change."""

import numpy as np

from rf_localization.core.estimate import Estimate, Solution
from rf_localization.core.network import Network
from rf_localization.core.observations import has_moved
from rf_localization.core.settings import Settings
from rf_localization.estimators.joint import report
from rf_localization.estimators.joint.parameters import JointParameters
from rf_localization.estimators.joint.static.fit import Fit, fit_snapshot, supported_part
from rf_localization.estimators.joint.static.levels import link_levels
from rf_localization.estimators.joint.static.resume import resume
from rf_localization.estimators.joint.tuning import RESUMING


class StaticSolver:
    def __init__(self, settings: Settings, parameters: JointParameters) -> None:
        self._settings, self._parameters = settings, parameters
        self.fit: Fit | None = None
        self._cold: Network | None = None  # the last one that was solved from nothing
        self._last: tuple[Network, Solution] | None = None

    def solve(self, network: Network) -> Solution:
        if self._last is None or not _same_evidence(network, self._last[0]):
            self._last = network, self._solve(network)
        return self._last[1]

    def _solve(self, network: Network) -> Solution:
        part, failed = supported_part(network)
        estimates = {device: Estimate(status) for device, status in failed.items()}
        if part is None:
            self.fit = None
            return Solution(estimates)
        if self.fit is not None and self._cold is not None and _is_like(part, self._cold):
            fit = resume(self.fit, part)
        else:
            # The same draws every time, so that a cold answer depends on the links alone.
            rng = np.random.default_rng(self._settings.seed)
            fit, self._cold = fit_snapshot(part, self._settings, self._parameters, rng), part
        self.fit = fit
        for device, point, covariance in zip(
            fit.network.ids, fit.mean, fit.covariance, strict=True
        ):
            estimates[device] = Estimate.at(point, covariance)
        estimates.update({device: Estimate(status) for device, status in fit.torn.items()})
        warnings = tuple(report.suspicion(*suspect) for suspect in fit.suspects.items())
        return Solution(estimates, report.network_notes(fit.posterior), warnings)


def _is_like(new: Network, old: Network) -> bool:
    """Whether the search that placed the old one, and checked its anchors, holds for the new."""
    same = (
        new.ids == old.ids
        and np.array_equal(new.listening, old.listening)
        and new.anchors.keys() == old.anchors.keys()
    )
    if not same or any(has_moved(old.anchors[it], new.anchors[it], 0) for it in new.anchors):
        return False
    if link_levels(new).exact.any() != link_levels(old).exact.any():
        return False
    change = new.change_since(old, RESUMING.lost_link)
    return bool(change.mean() < RESUMING.network_change and change.max() < RESUMING.device_change)


def _same_evidence(new: Network, old: Network) -> bool:
    def columns(network: Network) -> list[np.ndarray]:
        anchors = np.array([network.anchors[network.ids[row]] for row in network.anchor_rows])
        shares = network.packets / network.packets.max(initial=1)
        links = [network.receiver, network.sender, network.rss, network.prr, shares]
        return [*links, network.listening, network.anchor_rows, anchors]

    return new.ids == old.ids and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-6, equal_nan=True)
        for a, b in zip(columns(new), columns(old), strict=True)
    )
