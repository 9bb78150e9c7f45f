import math

import numpy as np
import pytest
from support.logs import position_log

from rf_localization.core.estimate import Estimate, Status
from rf_localization.core.observations import Anchor
from rf_localization.core.result import Frame, Result
from rf_localization.core.settings import Area
from rf_localization.evaluation.metrics import clipped, score


def at(x, y, covariance=((1, 0), (0, 1))):
    return Estimate.at((x, y), covariance)


def static(**estimates):
    return Result("m", [Frame(None, estimates)])


def test_errors_are_over_placed_devices_and_never_over_anchors():
    truth = position_log(*((name, 0, 0) for name in ("a", "b", "c", "lost", "unheard", "post")))
    post, lost = Estimate.of_anchor(Anchor(99, 0)), Estimate(Status.AMBIGUOUS)
    result = static(a=at(3, 4), b=at(0, 1), c=at(0, 0), lost=lost, post=post, stranger=at(50, 0))
    found = score(result, truth)
    assert (found.mean, found.median, found.largest) == (2, 1, 5)
    assert (found.count, found.placed, found.coverage) == (5, 0.6, 2 / 3)


def test_honest_ellipses_cover_95_percent():
    covariance = [[4, 1.9], [1.9, 1]]
    points = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 3000)
    result = static(**{str(n): at(*point, covariance) for n, point in enumerate(points)})
    truth = position_log(*((device, 0, 0) for device in result))
    assert score(result, truth).coverage == pytest.approx(0.95, abs=0.012)


def test_a_mover_is_scored_between_the_rows_of_its_truth_and_only_while_it_lasts():
    result = Result("m", [Frame(time, {"r": at(0, 0), "s": at(0, 0)}) for time in range(6)])
    truth = position_log(("r", 10, 0, 1), ("r", 30, 0, 3), ("s", 0, 1, 0))
    assert sorted(score(result, truth).errors) == [1] * 6 + [10, 20, 30]
    assert sorted(score(result, truth, skip_frames=2).errors) == [1] * 4 + [20, 30]


def test_warm_up_does_not_apply_to_a_static_result():
    assert score(static(a=at(3, 4)), position_log(("a", 0, 0)), skip_frames=20).mean == 5


def test_nothing_placed_gives_no_error_figure():
    found = score(static(a=Estimate(Status.SILENT)), position_log(("a", 0, 0)))
    assert found.placed == 0 and math.isnan(found.mean) and math.isnan(found.coverage)


def test_the_ellipse_size_is_the_median_size_over_the_root_mean_square_error():
    truth = position_log(*((name, 0, 0) for name in "abc"))
    sized = {"a": at(1, 0, np.diag([9, 16])), "b": at(0, 1), "c": at(5, 0, 99 * np.eye(2))}
    assert score(static(**sized), truth).ellipse_size == pytest.approx(5 / 3)


def test_clipping_moves_only_the_estimates_outside_the_area():
    post = Estimate.of_anchor(Anchor(-5, 0))
    result = static(inside=at(1, 2), outside=at(-3, 9), post=post, lost=Estimate(Status.SILENT))
    moved = clipped(result, Area(0, 0, 4, 4))
    positions = [moved[name].position.tolist() for name in ("inside", "outside", "post")]
    assert positions == [[1, 2], [0, 4], [-5, 0]] and moved["lost"].position is None
    assert result["outside"].position.tolist() == [-3, 9]
