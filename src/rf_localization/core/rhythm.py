"""How long a tracked device may go unheard before it counts as gone."""

from collections import deque
from collections.abc import Iterable, Set

from rf_localization.core.settings import Settings

# With no timeout stated: this many periods, or this many of the usual gaps between packets.
USUAL_TIMEOUT, MISSED_GAPS = 5, 2.5
# For this many timeouts a device that has gone is remembered.
REMEMBERED = 6
_GAPS_KEPT = 7


class Rhythm:
    """Beacons may be many periods apart, and a device is not lost between two of them."""

    def __init__(self, settings: Settings) -> None:
        self._stated, self._period = settings.timeout, settings.period
        self._heard_at: dict[str, float] = {}
        self._gaps: dict[str, deque[float]] = {}

    def hear(self, devices: Iterable[str], time: float) -> None:
        for device in devices:
            last = self._heard_at.setdefault(device, time)
            if time > last:
                self._gaps.setdefault(device, deque(maxlen=_GAPS_KEPT)).append(time - last)
                self._heard_at[device] = time

    def timeout(self, device: str) -> float:
        """In seconds."""
        return timeout_for(self._gaps.get(device, ()), self._stated, self._period)

    def forget(self, device: str) -> None:
        self._heard_at.pop(device, None)
        self._gaps.pop(device, None)

    def is_present(self, device: str, time: float) -> bool:
        last = self._heard_at.get(device)
        return last is not None and time - last <= self.timeout(device) + 1e-6 * self._period

    def remembered(self, time: float) -> Set[str]:
        """Forgets the others."""
        for device, last in list(self._heard_at.items()):
            if time - last > self._period and time - last > REMEMBERED * self.timeout(device):
                self.forget(device)
        return self._heard_at.keys()


def timeout_for(gaps: Iterable[float], stated: int | None, period: float) -> float:
    """In seconds, for a device that was heard after these gaps. `stated` is in periods."""
    if stated is not None:
        return stated * period
    ordered = sorted(gaps) or [0.0]
    # Several anchors' beacons bunch up, so it is the longer gaps that count, but not one outage.
    return max(
        USUAL_TIMEOUT * period,
        MISSED_GAPS * ordered[(len(ordered) - 1) * 3 // 4] * (len(ordered) > 1),
    )
