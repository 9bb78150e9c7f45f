"""Following every device of a site, one snapshot at a time."""

import math
from collections.abc import Mapping

import numpy as np

from rf_localization.core.arrays import Bools
from rf_localization.core.estimate import Estimate, Solution, Status
from rf_localization.core.network import Network
from rf_localization.core.rhythm import Rhythm
from rf_localization.core.settings import Settings
from rf_localization.estimators.joint import report
from rf_localization.estimators.joint.parameters import JointParameters
from rf_localization.estimators.joint.tracking.crowd.engine import Crowd
from rf_localization.estimators.joint.tracking.fixtures import Fixtures
from rf_localization.estimators.joint.tracking.movement import Movement
from rf_localization.estimators.joint.tracking.pairs import PairBook
from rf_localization.estimators.joint.tracking.robots.engine import Robots
from rf_localization.estimators.joint.tracking.scene import Belief, Engine, Findings, Move, Scene
from rf_localization.estimators.joint.tracking.stillness import Stillness
from rf_localization.estimators.joint.tuning import CROWD, EARSHOT, TRACK


class Tracker:
    """Nothing that it stores grows with the length of the run."""

    def __init__(
        self, settings: Settings, parameters: JointParameters, rng: np.random.Generator
    ) -> None:
        self._settings, self._parameters, self._rng = settings, parameters, rng
        self._rhythm, self._movement = (
            Rhythm(settings),
            Movement(settings.max_speed or 0.0, settings.period),
        )
        self._book, self._stillness = PairBook(), Stillness(settings.max_speed or 0.0)
        self._fixtures = Fixtures(settings, parameters)
        self._engine: Engine = Robots(settings, parameters, rng)
        self._findings = Findings({}, {}, [], [], {}, {})
        self._time = -math.inf
        self._sent_at: dict[str, float] = {}
        self._lost_at: dict[str, float] = {}

    def step(self, network: Network) -> Solution:
        if not network.anchors:
            return Solution(dict.fromkeys(network.ids, Estimate(Status.TOO_FEW_ANCHORS)))
        seconds = self._settings.period if self._time == -math.inf else network.time - self._time
        seconds, self._time = max(seconds, 1e-9), network.time
        devices = self._roll_call(network)
        moves = self._movement.moves(network, devices, self._stillness.still, seconds)
        self._movement.tally(network, moves, self._engine.predict(self._movers(moves)))
        travelled = np.array([self._movement.travelled.get(it, 0.0) for it in network.ids])

        sending = self._sending(network)
        news = self._book.enter(network, sending)
        told = network.is_anchor | [it in moves and moves[it].wheeled for it in network.ids]
        span = self._engine.span or float(np.ptp(network.anchor_positions, axis=0).max()) / 2
        known = np.where(told, travelled > 0, np.nan)
        self._stillness.update(
            network, self._book, news, known, seconds, max(span, TRACK.least_span)
        )
        self._survey(network, moves)

        movers = self._movers(moves)
        self._choose_engine(network, movers)
        standing, odometers = self._movement.standing, self._movement.odometers
        scene = Scene(
            network,
            seconds,
            news,
            sending,
            standing,
            self._fixtures.placed,
            movers,
            odometers,
            travelled,
            self._stillness.undecided,
        )
        self._findings = self._engine.update(scene)
        self._note_visits(scene, span)
        return self._solution(network)

    def _roll_call(self, network: Network) -> list[str]:
        """The devices to be placed. Those that have long been gone are forgotten."""
        self._rhythm.hear(
            [network.ids[row] for row in np.flatnonzero(network.has_links)], network.time
        )
        known = self._rhythm.remembered(network.time)
        self._book.forget(network.time - TRACK.pair_memory * self._settings.period, known)
        self._stillness.keep(known - network.anchors.keys())
        self._sent_at = {device: time for device, time in self._sent_at.items() if device in known}
        return [device for device in known if device not in network.anchors]

    def _movers(self, moves: Mapping[str, Move]) -> dict[str, Move]:
        return {it: move for it, move in moves.items() if it not in self._fixtures.placed}

    def _sending(self, network: Network) -> Bools:
        """A device that nobody has heard of late may be dead, so its silence says nothing."""
        for row in np.unique(network.sender):
            self._sent_at[network.ids[row]] = network.time
        recently = network.time - EARSHOT.presumed_sending * self._settings.period
        return np.array([self._sent_at.get(it, -math.inf) >= recently for it in network.ids])

    def _survey(self, network: Network, moves: Mapping[str, Move]) -> None:
        """Place the devices that stand for good, and hand back those that turn out not to."""
        fixed = {
            device
            for device, move in moves.items()
            if not move.wheeled and self._stillness.is_fixed(device, network.time)
        }
        standing = self._movement.standing
        trusted = {it: standing[it] for it in standing if it not in self._findings.suspects}
        before = dict(self._fixtures.placed)
        self._fixtures.survey(network, self._book, fixed, trusted)
        for device in before.keys() & moves.keys() - self._fixtures.placed.keys():
            self._engine.adopt(device, before[device], moves[device])

    def _choose_engine(self, network: Network, movers: Mapping[str, Move]) -> None:
        moving = np.array([it in movers for it in network.ids])
        meshed = network.select(moving[network.receiver] & moving[network.sender]).has_links.sum()
        kind: type[Crowd | Robots] = Robots
        if isinstance(self._engine, Crowd):
            # Beacons may be rare, so it takes fewer devices, not fewer links, to end a crowd.
            kind = Crowd if len(movers) > CROWD.dispersed else Robots
        elif meshed > CROWD.meshed or len(movers) > CROWD.devices:
            kind = Crowd
        if not isinstance(self._engine, kind):
            self._engine = kind(self._settings, self._parameters, self._rng)
            for device in sorted(self._findings.beliefs.keys() & movers.keys()):
                self._engine.adopt(device, self._findings.beliefs[device], movers[device])

    def _note_visits(self, scene: Scene, span: float) -> None:
        for device in self._findings.lost:
            self._lost_at[device] = self._time
            self._fixtures.forget(device)
        standing = self._stillness.not_known_to_move
        for device, belief in self._findings.beliefs.items() if standing else ():
            if device not in standing and device not in self._findings.statuses:
                self._fixtures.note(
                    scene.network, device, belief, scene.odometers[device], span, standing
                )

    def _solution(self, network: Network) -> Solution:
        found, area = self._findings, self._settings.area
        estimates = {}
        for device, belief in (found.beliefs | self._fixtures.placed).items():
            if self._rhythm.is_present(device, network.time):
                estimates[device] = _estimate(belief)
        estimates |= {device: Estimate(status) for device, status in found.statuses.items()}
        self._lost_at = {
            it: at for it, at in self._lost_at.items() if self._time - at < TRACK.lost_for
        }
        warnings: list[str] = [report.lost(device) for device in self._lost_at]
        warnings += [
            report.outside_area(it, area) for it in found.outside if area and it in estimates
        ]
        suspects = {**self._fixtures.suspects, **found.suspects}
        warnings += [report.suspicion(*suspect) for suspect in suspects.items()]
        return Solution(
            estimates, found.notes | {"standing": len(self._fixtures.placed)}, tuple(warnings)
        )


def _estimate(belief: Belief) -> Estimate:
    heading, variance = belief.heading or (None, None)
    return Estimate.at(belief.mean, belief.covariance, heading=heading, heading_variance=variance)
