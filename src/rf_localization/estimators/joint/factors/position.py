"""A position that is known beforehand: stated for an anchor, or predicted for a track."""

from dataclasses import dataclass

import numpy as np

from rf_localization.core.arrays import Floats, Ints
from rf_localization.estimators.joint.inference.factor import Curvature, State


@dataclass(frozen=True)
class KnownPositions:
    mean: Floats  # (devices, axes)
    precision: Floats  # (devices, axes, axes); zero where nothing is known
    # Ways in which devices may stray together: the precision of all positions, flattened, is
    # that of each less `together @ together.T`.
    together: Floats | None = None

    def costs_at(self, devices: Ints, points: Floats) -> Floats:
        """Of each device alone, at (axes, devices, ...) points."""
        offset = (points.T - self.mean[devices]).T
        return np.einsum("ad...,dab,bd...->d...", offset, self.precision[devices], offset) / 2

    def cost(self, state: State) -> Floats:
        offset = state.positions - self.mean.T[..., None]
        return (offset * self._times_precision(offset)).sum(axis=(0, 1)) / 2

    def add_gradient(self, state: State, total: State) -> None:
        total.positions[:] += self._times_precision(state.positions - self.mean.T[..., None])

    def add_curvature(self, state: State, total: Curvature) -> None:
        total.points += self.precision

    def _times_precision(self, offset: Floats) -> Floats:
        product = sum(self.precision[:, :, k].T[..., None] * axis for k, axis in enumerate(offset))
        if self.together is not None:
            shared = self.together @ (self.together.T @ offset.reshape(len(self.together), -1))
            product -= shared.reshape(offset.shape)
        return np.asarray(product)
