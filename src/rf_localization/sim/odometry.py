"""What a robot's wheels say of its motion."""

import math

import numpy as np

from rf_localization.core.observations import Odometry
from rf_localization.sim.scenario import Devices


class Odometer:
    """Dead reckoning in a frame that starts at the robot's first pose."""

    def __init__(
        self,
        device: Devices,
        radio_range: float,
        noise: np.random.Generator,
        wheels: np.random.Generator,
    ) -> None:
        """`noise` draws `odometry_noise` and `wheels` the rest, so neither changes the other."""
        self._device, self._range, self._noise, self._wheels = device, radio_range, noise, wheels
        self._pose = np.zeros(3)
        longer, leftwards = wheels.choice([-1.0, 1.0], 2)
        self._scale = 1 + longer * device.odometry_scale_error
        self._drift = leftwards * device.odometry_drift

    @property
    def pose(self) -> Odometry:
        return Odometry(*self._pose.tolist())

    def drive(self, distance: float, turn: float, bearing: float) -> None:
        """Count one step. `bearing` is its direction, from the heading at its end."""
        pose, turn = self._pose, math.remainder(turn, math.tau)
        slip, skid, drift = self._noise.normal(0, self._device.odometry_noise, 3)
        counted, veer = self._count(distance, turn)
        ranges = distance / self._range
        heading = pose[2] + turn * (1 + skid) + drift * math.sqrt(ranges) + veer
        pose[2] = math.remainder(heading, math.tau)
        course = pose[2] + bearing - veer / 2  # the veer builds up along the step
        pose[:2] += counted * (1 + slip) * np.array([math.cos(course), math.sin(course)])

    def _count(self, distance: float, turn: float) -> tuple[float, float]:
        """The distance that the two wheels report, and the error of the turn that they report."""
        device = self._device
        rolled = distance + np.array([-0.5, 0.5]) * turn * device.wheel_base
        left, right = self._wheels.normal(0, device.wheel_noise * np.sqrt(np.abs(rolled)))
        veer = self._drift * distance + (right - left) / device.wheel_base
        return self._scale * distance + (left + right) / 2, veer
