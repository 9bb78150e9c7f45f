"""Weighted centroid and trilateration."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fields import CORNERS, mean_error, network_of, scattered, solve

from rf_localization.core.network import Network
from rf_localization.core.observations import Anchor
from rf_localization.core.settings import Settings
from rf_localization.core.table import Neighbor, NeighborTable
from rf_localization.estimators.registry import load_method
from rf_localization.evaluation.metrics import score
from rf_localization.runtime.offline import localize
from rf_localization.runtime.solver import Solver
from rf_localization.sim.record import simulate
from rf_localization.sim.scenario import load_scenario

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOTH = pytest.mark.parametrize("name", ["weighted-centroid", "trilateration"])
MODEL = {"power": -40, "exponent": 2.5}  # that of `network_of`
TRACKING = Settings(max_speed=1)
EXAMPLES = settings(derandomize=True, deadline=None, max_examples=40)


def hearing(levels, time=0.0, anchors=CORNERS):
    """A network in which the device `n` hears anchors at these levels."""
    table = NeighborTable("n", time, {anchor: Neighbor(rss) for anchor, rss in levels.items()})
    return Network.from_tables([table], time, {name: Anchor(*at) for name, at in anchors.items()})


def levels_at(point, anchors=CORNERS):
    return {
        name: -40 - 25 * math.log10(max(math.dist(point, at), 1e-3)) for name, at in anchors.items()
    }


def solver(name, settings=TRACKING, **parameters):
    return Solver(load_method(name, settings, parameters))


@pytest.mark.parametrize(("k", "x"), [(10, 30 / 101), (20, 30 / 11)])
def test_an_anchor_weighs_ten_to_the_rss_over_k(k, x):
    found = solve("weighted-centroid", hearing({"a0": -50, "a1": -70}), k=k)
    assert found["n"].position == pytest.approx([x, 0])


@BOTH
@EXAMPLES
@given(st.lists(st.floats(-120, 0), min_size=4, max_size=4), st.floats(-50, 50))
def test_any_levels_give_a_position_that_a_common_gain_does_not_move(name, rss, gain):
    first, louder = (
        solve(name, hearing(dict(zip(CORNERS, np.add(rss, extra), strict=True))))["n"]
        for extra in (0, gain)
    )
    assert first.status == "ok"
    if len({round(level) for level in rss}) == 4:  # equal levels can tie two mirror images
        assert louder.position == pytest.approx(first.position, abs=0.01)


@EXAMPLES
@given(st.tuples(st.floats(-40, 70), st.floats(-40, 70)), st.sampled_from([3, 4]))
def test_exact_ranges_give_the_exact_position_outside_the_anchors_too(point, count):
    anchors = dict(list(CORNERS.items())[:count])
    found = solve("trilateration", hearing(levels_at(point, anchors)), **MODEL)
    assert found["n"].position == pytest.approx(point, abs=0.02)


@BOTH
def test_a_link_counts_in_either_direction_and_two_directions_are_averaged(name):
    both = network_of(scattered(3), 50)
    both = both.select(both.is_anchor[both.receiver] != both.is_anchor[both.sender])
    down = both.select(both.is_anchor[both.sender])
    up = dataclasses.replace(down, receiver=down.sender, sender=down.receiver)
    down_and_up = dataclasses.replace(
        down,
        receiver=np.concatenate([down.receiver, down.sender]),
        sender=np.concatenate([down.sender, down.receiver]),
        rss=np.concatenate([down.rss + down.sender, down.rss - down.sender]),
        prr=np.tile(down.prr, 2),
        packets=np.tile(down.packets, 2),
    )
    expected = solve(name, down)
    for network in (up, down_and_up):
        for device, estimate in solve(name, network).items():
            assert estimate.position == pytest.approx(expected[device].position, abs=1e-3)


@pytest.mark.parametrize("given", [{}, {"power": -20}, {"exponent": 3.5}])
def test_what_is_not_given_is_fitted_to_the_anchors_links(given):
    anchors = {f"a{name}": at for name, at in scattered(6, seed=1, anchors={}).items()}
    truth = scattered(3, anchors=anchors)
    network = network_of(truth, 50)
    network = dataclasses.replace(network, rss=-20 + 1.4 * (network.rss + 40))
    solution = solver("trilateration", Settings(), **given).solve(network)
    assert solution.notes["model"] == "fitted to the anchors' links"
    assert solution.notes["path_loss_exponent"] == pytest.approx(3.5, abs=0.05)
    assert solution.notes["rss_at_1m_db"] == pytest.approx(-20, abs=0.5)
    assert mean_error(solve("trilateration", network, **given), truth) < 0.02


def test_anchors_that_do_not_hear_each_other_leave_a_fallback_that_is_named():
    truth = scattered(5)
    network = network_of(truth, 50)
    network = network.select(
        ~network.is_anchor[network.receiver] & network.is_anchor[network.sender]
    )
    notes = solver("trilateration", Settings()).solve(network).notes
    assert "exponent is assumed" in notes["model"] and "weighted centroids" in notes["model"]
    assert notes["rss_at_1m_db"] == pytest.approx(-40, abs=1)
    errors = [
        mean_error(solve(name, network), truth) for name in ("trilateration", "weighted-centroid")
    ]
    assert errors[0] < 0.5 * errors[1]


@BOTH
def test_a_track_follows_a_jump_over_about_a_window_and_outlasts_a_short_silence(name):
    parameters = MODEL if name == "trilateration" else {}
    tracker = solver(name, **parameters)
    places = [(8, 15)] * 20 + [(22, 15)] * 20
    xs = [
        tracker.solve(hearing(levels_at(at), time)).estimates["n"].position[0]
        for time, at in enumerate(places)
    ]
    way = (np.array(xs[20:]) - xs[19]) / (30 - 2 * xs[19])
    assert way[0] < 0.3 and 0.55 < way[4] < 0.8 and way[-1] > 0.97
    later = [tracker.solve(hearing({}, time)).estimates["n"] for time in range(40, 50)]
    assert [str(estimate.status) for estimate in later] == ["ok"] * 9 + ["silent"]
    assert later[8].covariance.trace() > later[0].covariance.trace()


@BOTH
def test_a_static_network_and_a_window_of_one_remember_nothing(name):
    parameters = MODEL if name == "trilateration" else {}
    now = hearing(levels_at((22, 15)), 1)
    for used in (solver(name, Settings(), **parameters), solver(name, window=1, **parameters)):
        used.solve(hearing(levels_at((8, 15))))
        expected = solve(name, now, **parameters)["n"].position
        assert used.solve(now).estimates["n"].position == pytest.approx(expected)


def test_a_reading_stays_with_the_place_where_its_anchor_was():
    tracker = solver("weighted-centroid")
    tracker.solve(hearing({"a0": -50}))
    driven_off = hearing({}, 1, CORNERS | {"a0": (-90, 0)})
    assert tracker.solve(driven_off).estimates["n"].position == pytest.approx([0, 0])


def scores(name, scenario, changes, seeds):
    for seed in range(seeds):
        site = load_scenario(scenario, {**changes, "seed": seed})
        recording, truth = simulate(site)
        yield score(localize(recording, solver(name, site.settings)), truth)


@BOTH
def test_a_mobile_anchors_places_serve_as_anchors(name):
    [found] = scores(name, "mobile-anchor", {}, 1)
    assert found.placed == 1 and found.mean < 1.2  # `centroid` is 2 m off


@BOTH
def test_in_the_room_it_beats_the_middle_with_ellipses_that_hold_the_truth(name):
    found = list(scores(name, "room", {"duration": 2, "devices.robot": {"count": 20}}, 6))
    assert np.mean([one.mean for one in found]) < 4  # the middle is 6.2 m off
    assert 0.88 < np.mean([one.coverage for one in found]) < 1
