"""What every registered method must do."""

import dataclasses

import numpy as np
import pytest
from support.fields import (
    AREA,
    CORNERS,
    SETTINGS,
    mean_error,
    network_of,
    scattered,
    solve,
    statuses,
)

from rf_localization.core.network import Network
from rf_localization.core.parameters import describe
from rf_localization.core.settings import Area, Settings
from rf_localization.estimators.registry import find_estimator, method_names

pytestmark = [
    pytest.mark.parametrize("name", method_names()),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

UTM = np.array([500_000.0, 5_400_000.0])
SMALL = Area(0, 0, 20, 20)
SMALL_SETTINGS = Settings(range=10, area=SMALL)
SMALL_CORNERS = {device: (x / 1.5, y / 1.5) for device, (x, y) in CORNERS.items()}
# These use only the anchors in range.
ONE_HOP = ("centroid", "apit", "weighted-centroid", "trilateration")


def small_network(name, anchors=SMALL_CORNERS, **options):
    truth = scattered(4, anchors=anchors, area=SMALL)
    return network_of(truth, 30 if name in ONE_HOP else 10, **options)


def small_solve(name, network, settings=SMALL_SETTINGS):
    estimates = solve(name, network, settings)
    for estimate in estimates.values():
        if estimate.position is not None:
            assert np.isfinite(estimate.position).all()
            assert np.linalg.eigvalsh(estimate.covariance).min() > 0
    return estimates


def test_it_describes_itself_and_its_parameters(name):
    estimator = find_estimator(name)
    assert estimator.__doc__.splitlines()[0].endswith(".")
    assert set(estimator.needs) <= {"range", "area", "rss"}
    for info in describe(estimator.Parameters).values():
        assert info.description
        assert info.convert(info.default) == info.default


def test_with_only_what_it_needs_it_beats_guessing_the_middle(name):
    needs = find_estimator(name).needs
    settings = Settings(
        SETTINGS.range if "range" in needs else None, AREA if "area" in needs else None
    )
    edge = {"a4": (15, 0), "a5": (30, 15), "a6": (15, 30), "a7": (0, 15), "a8": (14, 16)}
    truth = scattered(anchors=CORNERS | edge)
    network = network_of(truth, 22 if name in ONE_HOP else 10, rss="rss" in needs)
    assert mean_error(solve(name, network, settings), truth) < 0.6  # the middle is 1.15 off


def test_the_seed_fixes_the_answer_and_a_shift_to_utm_only_shifts_it(name):
    first, again = (small_solve(name, small_network(name)) for _ in range(2))
    far = Settings(range=10, area=Area(*(SMALL.low + UTM), *(SMALL.high + UTM)))
    shifted = small_solve(name, small_network(name, shift=UTM), far)
    assert statuses(first) == statuses(shifted) == {"ok"}
    for device, estimate in first.items():
        assert np.array_equal(estimate.position, again[device].position)
        assert np.array_equal(estimate.covariance, again[device].covariance)
        assert shifted[device].position - UTM == pytest.approx(estimate.position, abs=0.01)
        assert shifted[device].covariance == pytest.approx(estimate.covariance, rel=0.02, abs=0.01)


def test_without_anchors_nobody_is_placed(name):
    found = statuses(small_solve(name, small_network(name, anchors={})))
    assert found <= {"disconnected", "too_few_anchors"}


@pytest.mark.parametrize("count", [1, 3], ids=["one", "coincident"])
def test_anchors_at_a_single_point_are_too_few(name, count):
    anchors = {f"a{number}": (10, 10) for number in range(count)}
    found = statuses(small_solve(name, small_network(name, anchors)))
    assert found <= ({"ok"} if name == "centroid" else {"too_few_anchors", "collinear_anchors"})


@pytest.mark.parametrize("count", [2, 4])
def test_anchors_on_a_line_through_the_field_leave_a_mirror_image(name, count):
    anchors = {f"a{n}": (x, x) for n, x in enumerate(np.linspace(2, 18, count))}
    estimates = small_solve(name, small_network(name, anchors))
    corners = statuses({device: estimates[device] for device in ("n03", "n12")})
    if name == "centroid":
        assert all(e.position[0] == pytest.approx(e.position[1]) for e in estimates.values())
    else:
        assert corners <= {"too_few_anchors", "collinear_anchors", "ambiguous"}


def test_an_island_gets_a_status_and_does_not_harm_the_rest(name):
    island = {"x0": (100, 100), "x1": (103, 100), "x2": (100, 104), "alone": (200, 200)}
    truth = scattered(4, anchors=SMALL_CORNERS, area=SMALL) | island | {"silent": (300, 0)}
    estimates = small_solve(name, network_of(truth, 30 if name in ONE_HOP else 10))
    assert estimates.pop("silent").status == "silent"
    cut_off = {device: estimates.pop(device) for device in ("x0", "x1", "x2")}
    assert statuses(cut_off) <= {"disconnected", "too_few_anchors"}
    assert statuses(estimates) == {"ok"}


def test_without_links_everyone_is_silent(name):
    network = small_network(name)
    assert statuses(small_solve(name, network.select(network.sender < 0))) == {"silent"}


def test_an_empty_network_has_an_empty_answer(name):
    assert small_solve(name, Network.from_tables([])) == {}


def test_devices_at_one_point_with_equal_rss_give_numbers_or_a_status(name):
    truth = dict.fromkeys(("n0", "n1", "n2", "n3"), (5, 5)) | {
        "a0": (0, 0),
        "a1": (9, 1),
        "a2": (2, 9),
    }
    network = network_of(truth, 20)
    network = dataclasses.replace(network, rss=np.full(len(network.rss), -50.0))
    assert len(small_solve(name, network)) == 4


def test_missing_rss_gets_a_status_only_where_it_is_needed(name):
    expected = "no_rss" if "rss" in find_estimator(name).needs else "ok"
    assert statuses(small_solve(name, small_network(name, rss=False))) == {expected}
