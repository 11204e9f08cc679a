"""A decision process as arrays: actions grouped by state, and their moves grouped by action."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from symrel.decisions import arithmetic
from symrel.decisions.process.problem import Action, DecisionProcess
from symrel.errors import InputError


@dataclass(frozen=True)
class Arrays:
    exact: bool
    states: tuple[str, ...]
    actions: tuple[Action, ...]
    first_action: Any  # by state
    state: Any  # by action
    reward: Any
    time: Any
    first_move: Any
    action: Any  # by move
    source: Any
    target: Any
    chance: Any
    largest_block: int  # of states that an exact solve may take together

    @staticmethod
    def of(process: DecisionProcess, exact: bool, largest_block: int) -> Arrays:
        index = {state: k for k, state in enumerate(process.states)}
        actions = tuple(sorted(process.actions, key=lambda action: index[action.state]))
        state = np.array([index[action.state] for action in actions])
        sizes = np.array([len(action.to) for action in actions])
        chance = arithmetic.array((p for action in actions for p in action.to.values()), exact)
        if not exact and chance.min() < 1e-300:
            raise InputError("a probability is too small for floating point; ask for --exact")
        return Arrays(
            exact,
            tuple(index),
            actions,
            np.searchsorted(state, np.arange(len(index))),
            state,
            arithmetic.array((action.reward for action in actions), exact),
            arithmetic.array((action.time for action in actions), exact),
            np.cumsum(sizes) - sizes,
            np.repeat(np.arange(len(actions)), sizes),
            np.repeat(state, sizes),
            np.array([index[target] for action in actions for target in action.to]),
            chance,
            largest_block,
        )

    def mean(self, by_move: Any) -> Any:
        """For each action, the expectation over its moves."""
        return np.add.reduceat(self.chance * by_move, self.first_move)

    def change(self, by_state: Any) -> Any:
        """For each move. Differences come first, so that a rare move is not lost beside a stay."""
        return by_state[self.target] - by_state[self.source]

    def greatest(self, by_action: Any) -> Any:
        return np.maximum.reduceat(by_action, self.first_action)

    def first(self, wanted: Any) -> Any:
        """For each state, the first wanted action; one past all actions if there is none."""
        numbers = np.where(wanted, np.arange(len(wanted)), len(wanted))
        return np.minimum.reduceat(numbers, self.first_action)

    def best(self, by_action: Any, tie: Any = 0) -> Any:
        """For each state, the first action that comes within ``tie`` of the greatest."""
        return self.first(by_action >= self.greatest(by_action)[self.state] - tie)

    def moves(self, policy: Any) -> tuple[Any, Any, Any]:
        """The sources, targets and probabilities of a policy's moves to other states."""
        used = (policy[self.source] == self.action) & (self.source != self.target)
        return self.source[used], self.target[used], self.chance[used]

    def named(self, policy: Any) -> dict[str, str]:
        return {self.actions[a].state: self.actions[a].name for a in policy.tolist()}

    def by_state(self, numbers: Any) -> dict[str, Any]:
        return dict(zip(self.states, arithmetic.plain(numbers), strict=True))
