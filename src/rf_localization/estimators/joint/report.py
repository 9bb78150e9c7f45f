"""Putting what was learnt, and what is amiss, into the user's terms."""

import math
from collections.abc import Mapping

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.core.estimate import Notice
from rf_localization.core.settings import Area
from rf_localization.estimators.joint.factors.path_loss import DB_PER_NEPER, POWER
from rf_localization.estimators.joint.static.posterior import Posterior
from rf_localization.estimators.joint.tracking.robots.hypothesis import RadioModel
from rf_localization.estimators.joint.tuning import SEARCH

OFFSETS_SHOWN = 6
Notes = dict[str, float | str]


def network_notes(posterior: Posterior) -> Notes:
    evidence, noise, slope = posterior.evidence, posterior.noise, posterior.slope
    terms, ranges = posterior.state.terms.mean(axis=1), posterior.ranges()
    devices, anchors = (
        ranges[evidence.sending & kind] for kind in (~evidence.is_anchor, evidence.is_anchor)
    )
    usual = float(np.median(devices if len(devices) else anchors))
    learnt = {"range_m": usual, "delivery": noise.delivery}
    if len(anchors) and slope * math.log(np.median(anchors) / usual) > SEARCH.far_gain:
        learnt["anchor_range_ratio"] = np.median(anchors) / usual
    if not evidence.levels.is_rss:
        return _rounded(learnt | {"range_spread": noise.sigma / slope})
    learnt |= {
        "rss_at_1m_db": terms[POWER] + slope * math.log(posterior.site.scale),
        "path_loss_exponent": slope / DB_PER_NEPER,
        "noise_db": noise.sigma,
        "floor_db": evidence.levels.floor,
    }
    both = np.array([evidence.terms.sending(terms), evidence.terms.receiving(terms)])
    gains = np.take_along_axis(both, np.abs(both).argmax(axis=0)[None], axis=0)[0]
    return _rounded(learnt) | _offsets(dict(zip(evidence.radios, gains.tolist(), strict=True)))


def track_notes(model: RadioModel, has_rss: bool) -> Notes:
    calibration, fading, reception = model.calibration, model.fading, model.reception
    if reception is None:
        return {}
    gains = calibration.gains
    power = calibration.mean[POWER]
    learnt = {"delivery": reception.delivery}
    if reception.has_floor:
        learnt["range_m"] = math.exp((power - reception.floor) / calibration.slope)
        learnt |= (
            {"floor_db": reception.floor}
            if has_rss
            else {"range_spread": reception.sigma / calibration.slope}
        )
    if not has_rss:
        return _rounded(learnt)
    learnt |= {
        "rss_at_1m_db": power,
        "path_loss_exponent": calibration.slope / DB_PER_NEPER,
        "noise_db": math.sqrt(fading.packet + fading.colours.sum()),
        "shadowing_db": math.sqrt(fading.colours[1:].sum()),
    }
    return _rounded(learnt) | _offsets(gains)


def _rounded(figures: Mapping[str, float]) -> Notes:
    return {name: float(f"{value:.3g}") for name, value in figures.items()}


def _offsets(gains: Mapping[str, float]) -> Notes:
    """Their spread, and those that stand out most."""
    largest = sorted(gains, key=lambda device: -abs(gains[device]))[:OFFSETS_SHOWN]
    listed = ", ".join(f"{device}: {gains[device]:+.1f}" for device in largest)
    spread = float(np.std([*gains.values()] or [0]))
    return _rounded({"offset_spread_db": spread}) | {"largest_offsets_db": listed or "none"}


def suspicion(anchor: str, point: Floats) -> str:
    x, y = point
    return (
        f"anchor {anchor!r} is suspect: its links put it near ({x:.1f}, {y:.1f}); "
        "check its position, and whether something shields it"
    )


def lost(device: str) -> Notice:
    return Notice(
        "lost",
        f"{device!r} was lost, as if carried off: its links stopped fitting its track, "
        "so it is being found afresh",
    )


def outside_area(device: str, area: Area) -> Notice:
    corners = ",".join(f"{value:.10g}" for value in area)
    return Notice("outside area", f"{device!r} is outside the area {corners}")
