import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

from rf_localization.sim.world import World

CROWD = {"n": {"count": 200}}


def levels(world, positions=None):
    """One round as a matrix [receiver, sender] of RSS, with NaN where nothing is heard."""
    receiver, sender, rss = world.transmit(positions)
    matrix = np.full((len(world.ids),) * 2, np.nan)
    matrix[receiver, sender] = rss
    return matrix


def distances(world):
    apart = cdist(world.positions, world.positions)
    np.fill_diagonal(apart, np.inf)
    return apart


@pytest.fixture
def noise(scenario):
    """A function that gives two rounds' departures from the path loss, when all hear all."""

    def measure(**radio):
        world = World(scenario(CROWD, radio={"model": "log-distance", "range": 900, **radio}))
        expected = -40 - 30 * np.log10(np.maximum(distances(world), 0.9))
        return levels(world) - expected, levels(world) - expected

    return measure


def correlation(first, second):
    both = np.isfinite(first + second)
    return np.corrcoef(first[both], second[both])[0, 1]


def test_a_disc_is_heard_exactly_within_range_and_reports_no_rss(scenario):
    world = World(scenario(CROWD))
    receiver, sender, rss = world.transmit()
    np.testing.assert_array_equal((receiver, sender), np.nonzero(distances(world) <= 20))
    assert np.isnan(rss).all()


def test_rss_falls_by_the_exponent_and_at_each_wall(scenario):
    devices = {name: {"position": [x, 5]} for name, x in zip("abcd", (0, 1, 10, 100), strict=True)}
    radio = {"model": "log-distance", "range": 500, "exponent": 2, "power": -30, "wall_loss": 7}
    world = World(scenario(devices, radio=radio, walls=[[50, 0, 50, 10]]))
    np.testing.assert_allclose(levels(world)[0, 1:], [-30, -50, -77])


@pytest.mark.parametrize(
    ("key", "lasting", "shared"), [("shadowing", 1, 1), ("link_noise", 1, 0), ("noise", 0, 0)]
)
def test_each_noise_has_its_size_its_memory_and_its_symmetry(noise, key, lasting, shared):
    first, second = noise(**{key: 4})
    assert np.nanmean(first) == pytest.approx(0, abs=0.1)
    assert np.nanstd(first) == pytest.approx(4, abs=0.1)
    assert correlation(first, second) == pytest.approx(lasting, abs=0.03)
    assert correlation(first, first.T) == pytest.approx(shared, abs=0.03)


def test_a_devices_gain_is_on_all_its_links(noise):
    errors = noise(device_offset=2)[0]
    gain = np.nanmean(errors, axis=1) - np.nanmean(errors) / 2
    assert gain.std() == pytest.approx(2, rel=0.15)
    assert np.nanmax(np.abs(errors - gain[:, None] - gain)) < 0.1


def test_fading_lets_packets_through_past_the_range_as_often_as_it_should(scenario):
    world = World(scenario(CROWD, radio={"model": "log-distance", "noise": 6}))
    apart = distances(world)
    chance = norm.sf(30 * np.log10(apart / 20) / 6)
    heard = np.isfinite(levels(world))
    for band in (apart < 20, (apart > 20) & (apart < 40), apart > 40):
        assert abs(heard[band].sum() - chance[band].sum()) < 4 * np.sqrt(chance[band].sum())


def test_a_shadow_changes_with_the_place_and_is_found_again(scenario):
    world = World(scenario(CROWD, radio={"model": "log-distance", "range": 900, "shadowing": 4}))
    here, there, back = (levels(world, world.positions + shift) for shift in (0, 1000, 0))
    assert np.nanstd(here - there) == pytest.approx(4 * 2**0.5, rel=0.05)
    np.testing.assert_array_equal(here, back)


def test_the_exponent_is_higher_in_the_east(scenario):
    devices = {f"at{x}": {"position": [x, 50]} for x in (12, 28, 72, 88)}
    radio = {"model": "log-distance", "range": 40, "exponent_variation": 1}
    heard = levels(World(scenario(devices, radio=radio)))
    assert heard[0, 1] - 3 > -40 - 30 * np.log10(16) > heard[2, 3] + 3


def test_the_stated_share_of_packets_is_lost(scenario):
    world = World(scenario(CROWD, radio={"loss": 0.3}))
    share = len(world.transmit().sender) / (distances(world) <= 20).sum()
    assert share == pytest.approx(0.7, abs=0.025)


def test_an_irregular_range_is_bounded_lasting_and_not_mutual(scenario):
    world = World(scenario(CROWD, radio={"model": "irregular", "irregularity": 0.1, "rss": True}))
    heard, apart = np.isfinite(levels(world)), distances(world)
    assert heard[apart < 10].all() and not heard[apart > 30].any()
    assert heard[np.abs(apart - 20) < 1].mean() == pytest.approx(0.5, abs=0.06)
    assert (heard != heard.T).any() and (heard == np.isfinite(levels(world))).all()


def test_a_loud_anchor_is_heard_from_farther_than_it_hears(scenario):
    devices = {"a": {"position": [0, 0], "range_ratio": 3}, "b": {"position": [59, 0]}}
    receiver, sender, _ = World(scenario(devices)).transmit()
    assert (receiver.tolist(), sender.tolist()) == ([1], [0])


def test_tags_only_send_gateways_only_listen_and_the_absent_do_neither(scenario):
    world = World(
        scenario({"tag": {"listens": False}, "gate": {"sends": False}}, area=[0, 0, 1, 1])
    )
    receiver, sender, _ = world.transmit()
    assert (receiver.tolist(), sender.tolist()) == ([1], [0])
    assert not len(world.transmit(np.array([[0, 0], [np.nan, np.nan]])).sender)


def test_sending_and_receiving_gains_are_drawn_apart(noise):
    errors = noise(send_gain_spread=3, receive_gain_spread=1)[0]
    sending, receiving = np.nanmean(errors, axis=0), np.nanmean(errors, axis=1)
    assert (sending.std(), receiving.std()) == pytest.approx((3, 1), rel=0.15)
    assert abs(correlation(sending, receiving)) < 0.2
    assert np.nanstd(errors - sending - receiving[:, None]) < 0.05


def test_a_stated_gain_changes_one_direction_of_one_device(scenario):
    devices = {"deaf": {"receive_gain": -10}, "weak": {"send_gain": -20}, "plain": {}}
    radio = {"model": "log-distance", "unlimited_range": True}
    world = World(scenario(devices, radio=radio))
    errors = levels(world) + 40 + 30 * np.log10(distances(world))
    expected = [[np.nan, -30, -10], [0, np.nan, 0], [0, -20, np.nan]]
    np.testing.assert_allclose(errors, expected, atol=1e-9)


@pytest.mark.parametrize("model", ["disc", "irregular", "log-distance"])
@pytest.mark.parametrize(("key", "link"), [("send_gain", (1, 0)), ("receive_gain", (0, 1))])
def test_a_gain_carries_a_link_past_the_range(scenario, model, key, link):
    devices = {"a": {"position": [0, 0], key: 20}, "b": {"position": [90, 0]}}
    receiver, sender, _ = World(scenario(devices, radio={"model": model})).transmit()
    assert list(zip(receiver, sender, strict=True)) == [link]


def test_an_antenna_pattern_changes_rss_with_direction_and_turns_with_its_device(scenario):
    radio = {"model": "log-distance", "unlimited_range": True, "antenna_pattern": 3}
    world = World(scenario({"a": {"position": [0, 0]}, "b": {"position": [10, 0]}}, radio=radio))
    before, rss = levels(world), []
    assert before[0, 1] == pytest.approx(before[1, 0])
    for _ in range(36):
        world.headings[0] += np.radians(10)
        rss.append(levels(world)[0, 1])
    assert np.std(rss) == pytest.approx(3)
    world.headings += np.pi / 2
    np.testing.assert_allclose(levels(world, np.array([[0, 0], [0, 10]])), before)


def test_each_seed_draws_its_exponent_between_the_bounds(scenario):
    devices = {"a": {"position": [0, 0]}, "b": {"position": [10, 0]}}
    radio = {"model": "log-distance", "exponent": 1.8, "max_exponent": 3}
    worlds = [World(scenario(devices, radio=radio, seed=seed)) for seed in range(40)]
    exponents = [(-40 - levels(world)[0, 1]) / 10 for world in worlds]
    assert exponents == pytest.approx([world.radio.exponent for world in worlds])
    assert 1.8 <= min(exponents) < 2 and 2.8 < max(exponents) <= 3


@pytest.mark.parametrize("key", ["smooth_shadowing", "fading"])
def test_a_field_has_its_size_and_is_frozen_while_nothing_moves(noise, key):
    first, second = noise(**{key: 4})
    assert np.nanstd(first) == pytest.approx(4, rel=0.05)
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(("key", "distance"), [("smooth_shadowing", 2.5), ("fading", 0.1)])
def test_a_field_forgets_over_its_own_distance(scenario, key, distance):
    devices = {"tag": {"count": 40, "listens": False}, "gate": {"count": 40, "sends": False}}
    radio = {"model": "log-distance", "unlimited_range": True}
    plain, world = (World(scenario(devices, radio={**radio, key: size})) for size in (0, 4))
    moved = world.positions + np.repeat([[distance, 0], [0, 0]], 40, axis=0)
    here, there = (levels(world, at) - levels(plain, at) for at in (world.positions, moved))
    assert correlation(here, there) == pytest.approx(np.exp(-1), abs=0.12)
