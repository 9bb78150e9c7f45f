"""Localizing a whole recording."""

from collections.abc import Callable

import numpy as np

from rf_localization.core.errors import InputError
from rf_localization.core.log import Recording
from rf_localization.core.result import Frame, Result
from rf_localization.runtime.snapshots import static_snapshot, tracking_snapshots, tracking_steps
from rf_localization.runtime.solver import Solver

MAX_ROWS = 20_000_000


def localize(
    recording: Recording, solver: Solver, on_step: Callable[[int, int], None] | None = None
) -> Result:
    """Solve once if the devices are static, else every period. `on_step` gets (done, total)."""
    method = solver.method
    if "rss" in method.estimator.needs and not np.isfinite(recording.links.rss).any():
        raise InputError(f"method {method.name!r} needs RSS, and the links have none")
    if not method.settings.tracking:
        solution = solver.solve(static_snapshot(recording))
        return Result(
            method.name, [Frame(None, solution.estimates)], solution.notes, solution.warnings
        )
    total = len(tracking_steps(recording.links, method.settings.period, method.settings.timeout))
    if not total:
        raise InputError("there are no links to track")
    devices = len({*recording.links.ids, *recording.anchors.ids})
    if total * devices > MAX_ROWS:
        raise InputError(
            f"{total:,} steps of {devices:,} devices pass the limit of {MAX_ROWS:,} estimates; "
            "choose a longer --period"
        )
    frames = []
    notes: dict[str, float | str] = {}
    warnings: dict[str, None] = {}
    for network in tracking_snapshots(recording, method.settings.period, method.settings.timeout):
        solution = solver.solve(network)
        frames.append(Frame(network.time, solution.estimates))
        notes.update(solution.notes)
        warnings.update(dict.fromkeys(solution.warnings))
        if on_step is not None:
            on_step(len(frames), total)
    return Result(method.name, frames, notes, tuple(warnings))
