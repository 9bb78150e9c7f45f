import random

import pytest
from support.logs import link_log, links_of, position_log

from rf_localization.core.errors import InputError
from rf_localization.core.log import Recording
from rf_localization.core.observations import Anchor, Odometry
from rf_localization.core.rhythm import USUAL_TIMEOUT
from rf_localization.runtime import snapshots
from rf_localization.runtime.snapshots import static_snapshot, tracking_snapshots

POST = position_log(("post", 0, 0))


def tracked(rows, period=1.0, anchors=POST, odometry=None):
    recording = Recording(link_log(*rows, timed=True), anchors, odometry)
    return list(tracking_snapshots(recording, period))


def heard_places(rows, *fixes):
    network = static_snapshot(Recording(link_log(*rows, timed=True), position_log(*fixes)))
    assert set(network.places.values()) == {"rover"}
    return [(here, there, network.anchors[there].x, rss) for here, there, rss in links_of(network)]


def test_a_step_holds_the_links_up_to_and_including_its_time():
    steps = tracked([(2.001, "a", "late", -3), (1.0, "a", "b", -1), (1.001, "a", "b", -2)])
    assert [(step.time, links_of(step)) for step in steps] == [
        (1, [("a", "b", -1)]),
        (2, [("a", "b", -2)]),
        (3, [("a", "late", -3)]),
    ]
    assert ["late" in step.ids for step in steps] == [False, False, True]


@pytest.mark.parametrize("start", [0, -50, 1_700_000_000])
@pytest.mark.parametrize("period", [0.1, 0.3, 0.05])
def test_a_link_on_a_multiple_of_the_period_is_in_that_step(start, period):
    first = round(start / period)
    times = [round((first + step) * period, 3) for step in range(40)]
    steps = tracked([(time, "a", "b", -n - 1) for n, time in enumerate(times)], period)
    assert [step.time for step in steps] == times
    assert [step.rss.tolist() for step in steps] == [[-n - 1] for n in range(40)]


def test_a_long_silence_is_shown_briefly_and_then_skipped():
    steps = tracked([(0, "a", "b"), (1e9, "a", "b")])
    assert [step.time for step in steps] == [*range(USUAL_TIMEOUT + 1), 1e9]
    assert steps[1].ids == ("a", "b", "post") and not steps[1].listening.any()


def test_a_tracked_anchor_is_where_its_fixes_put_it():
    rover = position_log(("rover", 0, 0, 0), ("rover", 8, 0, 4), z=[2, 2], sigma=[0.5, 3])
    steps = tracked([(1, "a", "rover"), (4, "a", "rover")], anchors=rover)
    assert [step.anchors["rover"].x for step in steps] == [2, 4, 6, 8]
    assert steps[0].anchors["rover"] == Anchor(2, 0, 2, 0.25, 0.25)


def test_odometry_comes_neither_from_the_future_nor_from_long_ago():
    poses = position_log(
        ("a", 1, 0, 0.9), ("a", 2, 0, 1.1), ("a", 3, 0, 2), heading=[0.1, 0.2, 0.3]
    )
    steps = tracked([(0, "a", "b"), (4, "a", "b")], odometry=poses)
    seen = [step.odometry.get("a") for step in steps]
    assert seen[:3] == [None, Odometry(1, 0, 0.1), Odometry(3, 0, 0.3)] and seen[4] is None


def test_a_mobile_anchor_counts_once_at_each_place_where_it_was_heard():
    rows = [(0.01, "a", "rover", -50), (0.02, "b", "rover", -60), (1.99, "a", "rover", -70)]
    assert heard_places(rows, ("rover", 0, 0, 0), ("rover", 5, 0, 1), ("rover", 10, 0, 2)) == [
        ("a", "rover@0.000", 0, -50),
        ("a", "rover@2.000", 10, -70),
        ("b", "rover@0.000", 0, -60),
    ]


def test_an_anchor_is_followed_between_sparse_fixes():
    rows = [(time, "a", "rover", -50) for time in range(0, 11, 2)]
    found = heard_places(rows, ("rover", 0, 0, 0), ("rover", 100, 0, 10))
    assert sorted(x for _, _, x, _ in found) == [0, 20, 40, 60, 80, 100]


def test_the_order_of_rows_does_not_matter_even_when_an_anchor_returns():
    fixes = [("rover", abs(time - 5), 0, time) for time in range(11)]
    rows = [(time, device, "rover", -50 - time) for time in range(11) for device in "ab"]
    shuffled = [random.Random(1).sample(items, len(items)) for items in (rows, fixes)]
    assert heard_places(shuffled[0], *shuffled[1]) == heard_places(rows, *fixes)
    assert list(map(links_of, tracked(shuffled[0]))) == list(map(links_of, tracked(rows)))


def test_places_are_bounded_and_spread_over_the_whole_drive(monkeypatch):
    monkeypatch.setattr(snapshots, "MAX_PLACES", 10)
    rows = [(time, "a", "rover", -50) for time in range(100)]
    found = heard_places(rows, *[("rover", time, 0, time) for time in range(100)])
    assert sorted(x for _, _, x, _ in found) == list(range(0, 100, 10))


def test_motion_needs_links_with_times():
    links, rover = link_log(("a", "rover")), position_log(("rover", 0, 0, 0), ("rover", 1, 0, 1))
    with pytest.raises(InputError, match="'rover' moves, so the links need a time column"):
        static_snapshot(Recording(links, rover))
    with pytest.raises(InputError, match="needs a time column"):
        list(tracking_snapshots(Recording(links, POST), 1))


def test_the_limit_on_steps_counts_the_silent_ones_too(monkeypatch):
    monkeypatch.setattr(snapshots, "MAX_STEPS", 10)
    with pytest.raises(InputError, match="the limit is 10; choose a longer --period"):
        tracked([(time, "a", "b") for time in (0, 5, 10)])
