"""Drawing from the posterior of a static network, once the right basin is found."""

import dataclasses

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.estimators.joint.factors.path_loss import POWER
from rf_localization.estimators.joint.static.bend import expected_bend, with_anchors_loosened
from rf_localization.estimators.joint.static.jumps import branch, rescue_strays, try_mirrors
from rf_localization.estimators.joint.static.learning import learn
from rf_localization.estimators.joint.static.lone import redraw_lone
from rf_localization.estimators.joint.static.posterior import Posterior
from rf_localization.estimators.joint.tuning import BEND, RADIO, SAMPLING


def warm_up(posterior: Posterior, rounds: int) -> None:
    """Sample at full temperature while the noise is learnt."""
    for number in range(rounds):
        for _ in range(2):
            posterior.glide(SAMPLING.warming_steps)
        redraw_lone(posterior)
        learn(posterior)
        if not posterior.large or number == rounds - 1:
            posterior.relist()
    posterior.refactor()


def prepare_chains(posterior: Posterior) -> float:
    """From one chain to several that are ready to be drawn from. Returns the bend to expect."""
    rescue_strays(posterior)
    _trust_range(posterior)
    branch(
        posterior, int(np.clip(SAMPLING.rows_at_once // _rows(posterior), 1, SAMPLING.most_chains))
    )
    if posterior.channel.blur > 1:
        posterior.step = SAMPLING.step_at_bounds
    site, bend = posterior.site, 0.0
    # A driven anchor pins the map everywhere.
    bendable = posterior.evidence.meshed and not posterior.evidence.is_place.any()
    for _ in range(BEND.rounds[posterior.large]):
        # Anchors that stray farther than they were expected to show a larger bend.
        strayed = posterior.state.positions[:, ~site.roaming] - site.anchors.T[..., None]
        shown = BEND.per_stray * float(np.median(np.abs(strayed))) if bend else 0.0
        expected = expected_bend(posterior) * bendable
        bend = max(expected, shown) if expected else 0.0
        posterior.site = with_anchors_loosened(site, BEND.slack * bend)
        held = posterior.site.surveyed
        posterior.state.positions[:, held] = site.known.mean[held].T[..., None]
        posterior.relist()
        posterior.refactor()
        warm_up(posterior, 2)
    return bend


def rounds_for(posterior: Posterior, effort: float) -> int:
    fewest, most = SAMPLING.rounds
    usual = np.clip(
        most * (2 * SAMPLING.rows_at_once / _rows(posterior)) ** SAMPLING.thinning, fewest, most
    )
    return max(SAMPLING.fewest_rounds, round(effort * usual))


def draw(posterior: Posterior, rounds: int) -> Floats:
    """Draws (axes, devices, draws) of the map that the radios see."""
    draws = []
    for number in range(rounds):
        for _ in range(SAMPLING.trajectories):
            draws += posterior.glide(SAMPLING.steps)[1::3]
            redraw_lone(posterior)
        try_mirrors(posterior, number % posterior.state.terms.shape[1])
        learn(posterior)
        due = number % SAMPLING.rounds_per_mass == 1
        if due or not posterior.large:
            posterior.relist()
        if due:
            posterior.refactor()
    return np.concatenate(draws, axis=2)


def _rows(posterior: Posterior) -> int:
    return 1 + sum(len(factor.weight) for factor in posterior.links)


def _trust_range(posterior: Posterior) -> None:
    """A stated range is either right or a rough guess. Take it as right if a sharp edge fits it."""
    site, slope = posterior.site, posterior.slope
    if (
        not site.range_stated
        or posterior.evidence.has_levels
        or posterior.noise.sigma > RADIO.sharp_edge * slope
    ):
        return
    miss = posterior.state.terms[POWER].mean() - site.path_loss.mean[POWER]
    if abs(miss) > 3 * (
        np.sqrt(posterior.mass.shared_covariance[POWER, POWER]) + RADIO.least_sigma * slope
    ):
        return
    precision = site.path_loss.precision.copy()
    precision[POWER, POWER] += (RADIO.exact_range_sigma * slope) ** -2
    posterior.site = dataclasses.replace(
        site, path_loss=dataclasses.replace(site.path_loss, precision=precision)
    )
    posterior.relist()
