"""Following each device on its own, with whatever it hears as its anchors."""

import math
from collections.abc import Mapping

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.core.estimate import Status
from rf_localization.core.network import Network
from rf_localization.core.settings import Settings
from rf_localization.estimators.joint import report
from rf_localization.estimators.joint.inference.draws import in_two_heaps
from rf_localization.estimators.joint.parameters import JointParameters
from rf_localization.estimators.joint.static.ambiguity import lie_in_line
from rf_localization.estimators.joint.static.site import heights_above_devices
from rf_localization.estimators.joint.tracking.robots.anchor_watch import AnchorWatch
from rf_localization.estimators.joint.tracking.robots.calibration import Calibration
from rf_localization.estimators.joint.tracking.robots.fading import FadingModel
from rf_localization.estimators.joint.tracking.robots.hypothesis import RadioModel
from rf_localization.estimators.joint.tracking.robots.reception import Reception
from rf_localization.estimators.joint.tracking.robots.sighting import sighting_of
from rf_localization.estimators.joint.tracking.robots.territory import Territory
from rf_localization.estimators.joint.tracking.robots.track import DeviceTrack, Surroundings
from rf_localization.estimators.joint.tracking.scene import Belief, Findings, Move, Scene
from rf_localization.estimators.joint.tuning import AMBIGUITY, TRACK


class Robots:
    def __init__(
        self, settings: Settings, parameters: JointParameters, rng: np.random.Generator
    ) -> None:
        self._settings, self._parameters = settings, parameters
        self._model = RadioModel(Calibration(), FadingModel(), FadingModel(shadowed=False))
        self._around = Surroundings(
            self._territory(np.zeros((1, 2)), False), settings.max_speed or 0.0, self._model, rng
        )
        self._tracks: dict[str, DeviceTrack] = {}
        self._watch = AnchorWatch()
        self._has_rss = False

    @property
    def span(self) -> float | None:
        spans = [track.span for track in self._tracks.values() if track.span]
        return float(np.median(spans)) if spans else self._settings.range

    def predict(self, movers: Mapping[str, Move]) -> dict[str, float]:
        self._keep(movers)
        return {
            it: track.predict(movers[it]) for it, track in self._tracks.items() if track.hypotheses
        }

    def adopt(self, device: str, belief: Belief, move: Move) -> None:
        self._tracks[device] = DeviceTrack(device, self._around)
        self._tracks[device].start_from(belief, move)

    def update(self, scene: Scene) -> Findings:
        network = scene.network
        self._keep(scene.movers)
        rise = self._prepare(scene)
        span = self.span or self._around.territory.size / 2
        known = {it: track.belief for it, track in self._tracks.items() if track.hypotheses}
        known |= {
            it: self._watch.whereabouts(it) or Belief.of_anchor(anchor)
            for it, anchor in network.anchors.items()
        }
        known |= scene.fixtures
        share = self._parameters.effort * min(1, TRACK.full_tracks / max(len(scene.movers), 1))
        lost = []
        for device in scene.movers:
            track = self._tracks.setdefault(device, DeviceTrack(device, self._around))
            track.particles = max(TRACK.fewest_particles, round(share * TRACK.particles))
            track.span = track.span or span
            seen = sighting_of(device, scene, known, rise)
            if seen is None or not (track.hypotheses or seen.heard.any()):
                continue
            if track.update(seen, scene.odometers[device], 1 - scene.undecided.get(device, 0.0)):
                lost.append(device)
                self._watch.forget(device)
            belief = track.belief
            # The others take its prediction, which owes nothing to the links that they share.
            known.setdefault(device, belief)
            self._watch.note(device, belief, scene.odometers[device], track.span, seen)
        self._distrust(self._watch.check(self._around, span))
        return self._findings(network, lost)

    def _keep(self, movers: Mapping[str, Move]) -> None:
        for device in self._tracks.keys() - movers.keys():
            del self._tracks[device]
            self._watch.forget(device)
            for track in self._tracks.values():
                track.forget(device)

    def _territory(self, anchors: Floats, driven: bool) -> Territory:
        area = self._settings.area
        return Territory.of(
            None if area is None else np.array([area.low, area.high]), anchors, driven
        )

    def _prepare(self, scene: Scene) -> Floats:
        """Bring all that the tracks share up to date. Returns each device's height above them."""
        network, calibration = scene.network, self._model.calibration
        driven = any(scene.odometers[it] for it in network.anchors)
        self._around.territory = self._territory(network.anchor_positions, driven)
        rise = np.zeros(len(network.ids))
        z = np.array([network.anchors[network.ids[row]].z for row in network.anchor_rows])
        rise[network.anchor_rows] = heights_above_devices(z, self._parameters.height)
        stated = {
            it: (np.array(at[:2]), rise[network.index[it]]) for it, at in scene.standing.items()
        }
        self._distrust(self._watch.follow(stated))
        self._open_reception(network)
        linked = {network.ids[row] for row in np.flatnonzero(network.has_links)}
        calibration.refresh(linked, scene.movers, {*network.anchors, *scene.fixtures})
        return rise

    def _open_reception(self, network: Network) -> None:
        """With the first links, and again with the first RSS."""
        model, measured = self._model, network.rss[np.isfinite(network.rss)]
        if not len(network.sender) or (model.reception and (self._has_rss or not len(measured))):
            return
        self._has_rss, stated, slope = (
            bool(len(measured)),
            self._settings.range,
            model.calibration.slope,
        )
        span = self.span or self._around.territory.size / 2
        middle = float(np.median(measured)) if self._has_rss else 0.0
        model.calibration.power_mean = middle + slope * math.log(span)
        floor = None if self._has_rss or stated is None else slope * math.log(span / stated)
        model.reception = Reception(middle, floor)

    def _distrust(self, anchors: list[str]) -> None:
        for anchor in anchors:
            self._model.calibration.forget(anchor)
            for track in self._tracks.values():
                track.forget(anchor)

    def _findings(self, network: Network, lost: list[str]) -> Findings:
        beliefs, statuses, outside = {}, {}, []
        for device, track in self._tracks.items():
            if not track.hypotheses:
                statuses[device] = Status.DISCONNECTED
                continue
            beliefs[device] = belief = track.estimate
            draws = track.draws(TRACK.judged_draws)
            if not track.is_supported:
                statuses[device] = Status.TOO_FEW_ANCHORS
            elif in_two_heaps(
                draws[:, None], belief.covariance[None], AMBIGUITY.least_gap * track.span
            )[0]:
                in_line = lie_in_line(network.anchor_positions)
                statuses[device] = Status.COLLINEAR_ANCHORS if in_line else Status.AMBIGUOUS
            if self._around.territory.escaped(draws).mean() > TRACK.surely_outside:
                outside.append(device)
        notes = report.track_notes(self._model, self._has_rss)
        return Findings(beliefs, statuses, lost, outside, dict(self._watch.accused), notes)
