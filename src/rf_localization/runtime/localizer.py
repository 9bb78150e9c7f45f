"""The localizer: the newest table of each device makes a snapshot."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.core.estimate import Estimate, Solution, Status
from rf_localization.core.network import Network
from rf_localization.core.observations import Anchor, Place, has_moved
from rf_localization.core.rhythm import REMEMBERED, Rhythm
from rf_localization.core.settings import Settings
from rf_localization.core.table import NeighborTable
from rf_localization.runtime.mailbox import MAX_DEVICES, Complain, Mailbox, Timing
from rf_localization.runtime.report import Report, Stamped


class Snapshot(NamedTuple):
    network: Network
    stamps: Mapping[str, float]  # for the devices that the localizer answers for
    silent: frozenset[str]  # those that get no position, whatever the method says

    def estimates(self, solution: Solution) -> dict[str, Stamped]:
        silent = Stamped(self.network.time, Estimate(Status.SILENT))
        return {
            device: silent if device in self.silent else Stamped(time, solution.estimates[device])
            for device, time in self.stamps.items()
        }


class Collector:
    """Gathers tables. When tracking, each goes into one snapshot at most."""

    def __init__(
        self, settings: Settings, timing: Timing, anchors: Mapping[str, Anchor], complain: Complain
    ) -> None:
        self._settings, self._timing, self._anchors = settings, timing, anchors
        self._complain = complain
        self._mailbox: Mailbox[Report] = Mailbox(timing, complain)
        self._unused: set[str] = set()
        self._moving: set[str] = set()
        self._self_placed: set[str] = set()
        self._last_packet: dict[str, float] = {}
        self._last_seen: dict[str, float] = {}
        self._rhythm = Rhythm(settings)
        self._time = -math.inf

    @property
    def tables(self) -> int:
        return len(self._mailbox.newest)

    def receive(self, report: Report, instance: int, now: float) -> None:
        table = report.table
        time = self._mailbox.admit(table.id, instance, table.time, now)
        if time is None:
            return
        before = self._mailbox.newest.get(table.id)
        stood = before.table.anchor if before else None
        if stood and table.anchor and has_moved(stood, table.anchor):
            self._moving.add(table.id)
        if time != table.time:
            report = dataclasses.replace(report, table=dataclasses.replace(table, time=time))
        self._mailbox.newest[table.id] = report
        self._unused.add(table.id)

    def snapshot(self, time: float) -> Snapshot | None:
        """None while no device is known."""
        self._mailbox.expire(time)
        reports = self._reports(time)
        heard = [report.table.time for report in reports.values() if report.table.listening]
        self._time = max(max(heard, default=time), self._time + 1e-3 * self._timing.period)
        self._remember(reports, time)
        if not self._last_seen:
            return None
        network = Network.from_tables(self._tables(reports), self._time, self._anchors)
        if self._settings.tracking:
            network = dataclasses.replace(network, age=self._ages(network, reports))
            self._rhythm.hear([network.ids[row] for row in np.flatnonzero(network.has_links)], time)
        stamps, silent = {}, set()
        for row, device in enumerate(network.ids):
            if device in network.places or device in self._self_placed:
                continue
            stamps[device] = self._last_packet.get(device, -math.inf)
            if device in network.anchors:
                stamps[device] = self._time
            elif not network.has_links[row] and (
                not self._settings.tracking or time - stamps[device] > self._timeout(device)
            ):
                silent.add(device)
            elif device in network.odometry and self._settings.tracking:
                stamps[device] = reports[device].table.time
        return Snapshot(network, stamps, frozenset(silent))

    def _reports(self, time: float) -> dict[str, Report]:
        reports = {}
        known = {*self._last_seen}
        for device, report in self._mailbox.newest.items():
            if self._settings.tracking and device not in self._unused:
                report = self._without_evidence(report, time)
            new = {device, *report.table.neighbors} - known
            if len(known) + len(new) > MAX_DEVICES:
                self._complain("too many devices", f"those past {MAX_DEVICES:,} are ignored")
                continue
            known |= new
            reports[device] = report
        self._unused.clear()
        self._moving &= reports.keys()
        return reports

    def _without_evidence(self, report: Report, time: float) -> Report:
        """Of a table that was used, only the anchor remains, and a moving one grows vague."""
        table, anchor = report.table, report.table.anchor
        if anchor is not None and table.id in self._moving:
            spread = ((self._settings.max_speed or 0.0) * (time - table.time)) ** 2 / 2
            anchor = anchor._replace(var_x=anchor.var_x + spread, var_y=anchor.var_y + spread)
        return Report(NeighborTable(table.id, time, {}, False, anchor), method=report.method)

    def _remember(self, reports: Mapping[str, Report], time: float) -> None:
        for device, report in reports.items():
            self._last_seen[device] = time
            for sender in report.table.neighbors:
                self._last_seen[sender] = time
                heard = report.table.time - report.ages.get(sender, 0.0)
                for end in (device, sender):
                    self._last_packet[end] = max(self._last_packet.get(end, heard), heard)
        self._self_placed = {device for device, report in reports.items() if report.method}
        for device, seen in list(self._last_seen.items()):
            if seen < time - REMEMBERED * self._timeout(device):
                del self._last_seen[device]
                self._last_packet.pop(device, None)
                self._rhythm.forget(device)

    def _timeout(self, device: str) -> float:
        return max(self._timing.timeout, self._rhythm.timeout(device))

    def _ages(self, network: Network, reports: Mapping[str, Report]) -> Floats:
        """How long before its table each link's packets came, if evenly since the one before."""
        ages = np.zeros(len(network.sender))
        for link, (receiver, sender) in enumerate(
            zip(network.receiver, network.sender, strict=True)
        ):
            report = reports[network.ids[receiver]]
            earlier = self._timing.period * (1 - 1 / max(network.packets[link], 1)) / 2
            ages[link] = report.ages.get(network.ids[sender], 0.0) + earlier
        return ages

    def _tables(self, reports: Mapping[str, Report]) -> list[NeighborTable]:
        tables = {device: report.table for device, report in reports.items()}
        places: dict[str, dict[float, Place]] = {}
        for device, report in reports.items():
            for anchor, some in (*report.places.items(), (device, report.table.places)):
                for place in some:
                    places.setdefault(anchor, {})[place.start] = place
        for device in (*self._last_seen, *places):
            tables.setdefault(device, NeighborTable(device, self._time, listening=False))
        for anchor, by_start in places.items():
            tables[anchor] = dataclasses.replace(tables[anchor], places=list(by_start.values()))
            for place in by_start.values():
                # A place that is thinned out must not linger as a silent device.
                self._last_seen.pop(place.id(anchor), None)
                self._last_packet.pop(place.id(anchor), None)
        return list(tables.values())
