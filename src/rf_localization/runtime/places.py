"""Listing where a mobile anchor has stood."""

from bisect import bisect_right
from collections.abc import Sequence

from rf_localization.core.observations import Anchor, Place, has_moved


def place_at(places: Sequence[Place], time: float) -> Place | None:
    """The one that covers a time. The places are in order."""
    later = bisect_right(places, time, key=lambda place: place.start)
    return places[later - 1] if later and time < places[later - 1].end else None


class Trail:
    """At most `limit` places. When they fill up, every other one goes, and they come half as often.

    So they stay spread evenly over the whole drive, and the first is always kept.
    """

    def __init__(self, limit: int, period: float) -> None:
        self.places: tuple[Place, ...] = ()
        self._limit, self._period = limit, period
        self._visits, self._stride = 0, 1

    def visit(self, time: float, anchor: Anchor) -> None:
        """Note the anchor's position, once a period."""
        start, end = time - self._period / 2, time + self._period / 2
        last = self.places[-1] if self.places else None
        if last and start - last.end < self._period / 2 and not has_moved(last.anchor, anchor, 2):
            self.places = (*self.places[:-1], last._replace(end=end))
            return
        if self._visits % self._stride == 0:
            self.places = (*self.places, Place(start, end, anchor))
        self._visits += 1
        if len(self.places) > self._limit:
            self.places, self._stride = self.places[::2], 2 * self._stride
