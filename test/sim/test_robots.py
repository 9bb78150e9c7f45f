"""Differential drives, their odometry, and parking."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rf_localization.io.yaml_tree import tree_of
from rf_localization.sim.placement import in_holes, walls_crossed
from rf_localization.sim.record import simulate
from rf_localization.sim.scenario import load_scenario, scenario_from
from rf_localization.sim.world import World

EXACT = {"odometry": True, "odometry_noise": 0}


def wrapped(angle):
    return np.angle(np.exp(1j * angle))


def poses(log, device):
    rows = log.rows[device]
    return log.xy[rows] @ [1, 1j], log.heading[rows]


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.integers(0, 1000), st.floats(0.5, 2), st.floats(0.5, 3))
def test_a_differential_drive_keeps_its_limits_and_its_room(seed, speed, turn_rate):
    robot = {**EXACT, "mobility": {"speed": speed, "min_speed": speed, "turn_rate": turn_rate}}
    keys = {"area": [0, 0, 12, 8], "walls": [[4, 0, 4, 5]], "holes": [[7, 3, 9, 5]], "seed": seed}
    site = scenario_from(
        tree_of({**keys, "devices": {"r": robot}, "period": 0.1, "duration": 40}, "")
    )
    truth = simulate(site)[1]
    points, headings = poses(truth, "r")
    steps, turns = np.diff(points), wrapped(np.diff(headings))
    assert (
        np.abs(steps).max() <= 0.1 * speed + 1e-9 and np.abs(turns).max() <= 0.1 * turn_rate + 1e-9
    )
    sideways = np.angle(steps * np.exp(-1j * headings[:-1]))[steps != 0]
    assert np.abs(sideways).max() <= 0.1 * turn_rate + 1e-6
    assert np.abs(steps).sum() > 10 * speed
    assert site.area.contains(truth.xy).all() and not in_holes(truth.xy, site.holes).any()
    assert not walls_crossed(truth.xy[:-1], truth.xy[1:], site.walls).any()


@pytest.mark.parametrize("repeat", [True, False])
def test_on_a_path_it_stops_to_turn_at_each_corner(scenario, repeat):
    corners = [[0, 0], [4, 0], [4, 0], [4, 4]]
    mobility = {"model": "path", "waypoints": corners, "turn_rate": np.pi / 4, "repeat": repeat}
    truth = simulate(scenario({"r": {"mobility": mobility}}, period=0.1, duration=30))[1]
    points = truth.xy @ [1, 1j]
    assert (np.minimum(np.abs(points.imag), np.abs(points.real - 4)) < 1e-6).all()
    assert 0.1 * (np.abs(points - 4)[:140] < 1e-6).sum() == pytest.approx(2, abs=0.11)
    assert (points == 4 + 4j).any() and (points[-1] != 4 + 4j) == repeat


def test_exact_odometry_follows_arcs_and_turns_on_the_spot(scenario):
    robot = {**EXACT, "mobility": {"speed": 3, "turn_rate": 0.5}}
    recording, truth = simulate(scenario({"r": robot}, area=[0, 0, 20, 20]))
    (true, facing), (counted, turned) = poses(truth, "r"), poses(recording.odometry, "r")
    assert ((np.diff(true) == 0) & (np.diff(facing) != 0)).any()
    np.testing.assert_allclose(true[0] + counted * np.exp(1j * facing[0]), true, atol=1e-9)
    np.testing.assert_allclose(wrapped(facing[0] + turned - facing), 0, atol=1e-9)


@pytest.fixture
def straight_run(scenario):
    """A function that gives the errors of distance and heading of 300 robots over 16 m."""

    def drive(steps=16, **keys):
        world = World(scenario({"r": {"count": 300, **EXACT, **keys}}))
        world.headings[:] = 0
        for _ in range(steps):
            for row in range(300):
                world.move(row, world.positions[row] + [16 / steps, 0])
        x, y, heading = np.array(list(world.odometry().values())).T
        return np.hypot(x, y) - 16, heading

    return drive


def test_a_scale_error_lasts_and_goes_either_way(straight_run):
    longer, turned = straight_run(odometry_scale_error=0.02)
    assert set(longer.round(9)) == {-0.32, 0.32} and not turned.any()


def test_the_heading_drifts_with_the_distance(straight_run):
    assert set(straight_run(odometry_drift=0.01)[1].round(9)) == {-0.16, 0.16}


@pytest.mark.parametrize("steps", [2, 16])
def test_wheel_noise_grows_with_the_root_of_the_distance_at_any_period(straight_run, steps):
    longer, turned = straight_run(steps, wheel_noise=0.002, wheel_base=0.5)
    assert longer.std() == pytest.approx(0.008 / 2**0.5, rel=0.15)
    assert turned.std() == pytest.approx(0.008 * 2**0.5 / 0.5, rel=0.15)


def test_a_robot_parks_in_the_middle_of_a_period(scenario):
    mobility = {"model": "path", "waypoints": [[0, 0], [50, 0]], "park_at": 2.5}
    truth = simulate(scenario({"r": {"mobility": mobility}}, duration=4))[1]
    assert truth.xy[:, 0].tolist() == [0, 1, 2, 2.5, 2.5]


def test_a_parked_robot_in_the_room_reads_only_the_noise_of_packets():
    changes = {"duration": 60, "devices.robot.mobility.park_at": 30}
    recording, truth = simulate(load_scenario("room", changes))
    for log in (truth, recording.odometry):
        points, headings = poses(log, "robot1")
        assert points[59] != points[60] and len({*points[60:]}) == len({*headings[60:]}) == 1
    links = recording.links
    link = (links.receiver == 4) & (links.sender == 0)
    assert links.rss[link & (links.time > 30)].std() == pytest.approx(1.5, rel=0.3)
    assert links.rss[link & (links.time < 30)].std() > 3


def test_in_the_room_everyone_hears_everyone_and_no_range_is_told():
    room = load_scenario("room", {"duration": 30, "devices.robot.count": 3})
    links = simulate(room)[0].links
    assert len(links.sender) / (7 * 6 * 61) == pytest.approx(0.9, abs=0.02)
    assert room.settings.range is None
