"""Hamiltonian Monte Carlo (Neal, "MCMC Using Hamiltonian Dynamics").

There is no accept-or-reject step. It would refuse nearly everything among thousands of points,
and the bias of a short step is far below the error of any model that it is run on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rf_localization.core.arrays import Floats
from rf_localization.estimators.joint.inference.factor import Factor, State
from rf_localization.estimators.joint.inference.mass_matrix import MassMatrix


@dataclass(frozen=True)
class Hamiltonian:
    factors: Sequence[Factor]
    mass: MassMatrix
    step: float  # in deviations of the mass matrix
    longest_move: float  # of one coordinate in one step

    def trajectory(
        self, state: State, steps: int, rng: np.random.Generator, temperature: float = 1.0
    ) -> list[State]:
        """From a fresh random velocity: the states halfway through each step, then the last."""
        velocity = state.zeros().plus(self.mass.draw(state.terms.shape[1], rng), temperature**0.5)
        visited = []
        for _ in range(steps):
            state = self._drift(state, velocity)
            visited.append(state)
            velocity = velocity.plus(self.mass.solve(gradient(self.factors, state)), -self.step)
            state = self._drift(state, velocity)
        return [*visited, state]

    def _drift(self, state: State, velocity: State) -> State:
        fastest = self.longest_move / self.step
        np.clip(velocity.positions, -fastest, fastest, out=velocity.positions)
        return state.plus(velocity, self.step / 2)


def gradient(factors: Sequence[Factor], state: State) -> State:
    total = state.zeros()
    for factor in factors:
        factor.add_gradient(state, total)
    return total


def cost(factors: Sequence[Factor], state: State) -> Floats:
    return np.sum([factor.cost(state) for factor in factors], axis=0)
