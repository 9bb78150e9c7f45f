"""The node `localizer`."""

import queue
import sys
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

from rf_localization.core.estimate import Notice, Solution
from rf_localization.core.parameters import parameter
from rf_localization.estimators.registry import DEFAULT_METHOD
from rf_localization.msg import NeighborTable
from rf_localization.ros import qos
from rf_localization.ros.convert.links import read_report
from rf_localization.ros.estimating import (
    Outlet,
    declare_method,
    declare_settings,
    read_fixed_anchors,
)
from rf_localization.ros.node import RfNode
from rf_localization.ros.recorder import Recorder
from rf_localization.runtime.live_solver import LiveSolver
from rf_localization.runtime.localizer import Collector, Snapshot

# The part of the period after which the tables of agents that share our clock are in.
SOLVE = 0.55


@dataclass(frozen=True)
class LocalizerParameters:
    method: str = parameter(DEFAULT_METHOD, "The estimator, central or distributed")
    anchors: str = parameter("", "A file with the positions of anchors that run no agent")
    record: str = parameter("", "A links file to record every radio into")


class _Outcome(NamedTuple):
    solver: LiveSolver
    snapshot: Snapshot
    answer: Solution | Exception
    seconds: float


class LocalizerNode(RfNode):
    """Solves in a thread, so tables keep arriving. After an overrun it takes the newest."""

    def __init__(self) -> None:
        super().__init__("localizer")
        own = self.declare(LocalizerParameters)
        settings, self._timing = declare_settings(self)
        self._method = declare_method(self, own.method, settings)
        self._anchors = read_fixed_anchors(own.anchors)
        self._outlet = Outlet(self, self._method)
        self._recorder = Recorder(self, own.record) if own.record else None
        self._busy = self._closed = False
        self._due: float | None = None
        self._notes: list[str] = []
        self._warned: list[str] = []
        self.on_clock_jump()

        self._jobs: queue.SimpleQueue[tuple[LiveSolver, Snapshot] | None] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[_Outcome] = queue.SimpleQueue()
        self._solved = self.create_guard_condition(self.guarded(self._finish, "after a solve"))
        # Every call into rclpy gives up the interpreter lock, and must soon get it back.
        sys.setswitchinterval(2e-4)
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._worker.start()
        tables = self.shared_topic("neighbor_tables")
        self.subscribe(NeighborTable, tables, self._on_table, qos.SHARED)
        self.every(settings.period, self._on_period, SOLVE)

    def on_clock_jump(self) -> None:
        settings, complain = self._method.settings, self.diagnostics.event
        self._collector = Collector(settings, self._timing, self._anchors, complain)
        self._solver = LiveSolver(self._method)
        self._due = None
        self._last_radio = self.now()
        self._outlet.reset()

    def diagnose(self) -> None:
        detail = "no agent reports anything heard; do agents and radios run, in this ROS domain?"
        deaf = self.now() - self._last_radio > self._timing.timeout
        self.diagnostics.set("no radio data", detail if deaf else "")
        found = self.count_publishers(self.shared_topic("neighbor_tables"))
        self.diagnostics.values.update(tables=self._collector.tables, agent_processes=found)

    def close(self) -> None:
        self._closed = True
        self._jobs.put(None)
        self._worker.join(timeout=0.5)
        if self._recorder is not None:
            self._recorder.close()

    def _on_table(self, message: NeighborTable) -> None:
        self._collector.receive(read_report(message), message.instance, self.now())
        if message.listening:
            self._last_radio = self.now()

    def _on_period(self, start: float) -> None:
        self._due = start
        if self._busy:
            detail = f"a solve takes more than the period of {self._timing.period:g} s"
            self.diagnostics.event("solver overrun", detail)
        else:
            self._begin()

    def _begin(self) -> None:
        due, self._due = self._due, None
        if due is None:
            return
        snapshot = self._collector.snapshot(due)
        if snapshot is None:
            self._outlet.publish({})
            return
        network = snapshot.network
        heard = int((network.is_anchor & network.has_links).sum())
        few = heard < 3 and bool(network.has_links.any())
        self.diagnostics.set("too few anchors heard", f"{heard}, and most methods need 3" * few)
        self.diagnostics.values.update(anchors=heard, links=len(network.sender))
        self._busy = True
        self._jobs.put((self._solver, snapshot))

    def _work(self) -> None:
        for solver, snapshot in iter(self._jobs.get, None):
            start = time.monotonic()
            answer: Solution | Exception
            try:
                answer = solver.solve(snapshot.network)
            except Exception as error:  # a plugin can raise anything
                answer = error
            self._outcomes.put(_Outcome(solver, snapshot, answer, time.monotonic() - start))
            if not self._closed:
                self._solved.trigger()

    def _finish(self) -> None:
        if self._outcomes.empty():
            return
        solver, snapshot, answer, seconds = self._outcomes.get()
        self._busy = False
        self.diagnostics.values["solve_seconds"] = seconds
        if isinstance(answer, Exception):
            detail = f"{self._method.name} raised {type(answer).__name__}: {answer}"
            self.diagnostics.event("solver failure", detail, error=True)
            self._solver = LiveSolver(self._method)
        elif solver is self._solver:  # or else the clock jumped meanwhile
            self._outlet.publish(snapshot.estimates(answer))
            self._explain(answer)
        self._begin()

    def _explain(self, solution: Solution) -> None:
        for name in self._notes:
            self.diagnostics.values.pop(name, None)
        self._notes = list(solution.notes)
        self.diagnostics.values.update(solution.notes)
        said: dict[str, list[str]] = {kind: [] for kind in self._warned}
        for warning in solution.warnings:
            kind = warning.kind if isinstance(warning, Notice) else "suspect input"
            said.setdefault(kind, []).append(warning)
        self._warned = [kind for kind, warnings in said.items() if warnings]
        for kind, warnings in said.items():
            self.diagnostics.set(kind, " / ".join(warnings))
