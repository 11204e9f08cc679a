"""A decision process as its user states it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any

from symrel.decisions import inputs
from symrel.decisions.inputs import FieldError
from symrel.errors import InputError
from symrel.numeric.numbers import Number
from symrel.tables import nearest

CRITERIA = ("average", "discounted", "finite")
_EARNINGS = ("reward", "earning_rate", "transition_rewards")
_KEYS = ("state", "name", "to", "rates", "time", "holding_times", *_EARNINGS)


@dataclass(frozen=True)
class Action:
    """``reward`` and ``time`` are means, from this decision to the next."""

    state: str
    name: str
    reward: Fraction
    time: Fraction
    to: Mapping[str, Fraction]


@dataclass(frozen=True)
class DecisionProcess:
    """Choose an action in each state so as to maximise the reward.

    Each action is a mapping with ``state`` and ``name``, and

    - ``to`` (probabilities by next state) with ``time`` or ``holding_times``, or else ``rates``;
    - any of ``reward``, ``earning_rate`` and ``transition_rewards``, which add up.

    >>> import symrel
    >>> process = DecisionProcess([
    ...     {"state": "up", "name": "run", "earning_rate": 10, "rates": {"down": 0.1}},
    ...     {"state": "down", "name": "slow", "reward": -5, "time": 4, "to": {"up": 1}},
    ...     {"state": "down", "name": "fast", "reward": -20, "time": 1, "to": {"up": 1}},
    ... ])
    >>> best = symrel.optimize(process)
    >>> best.policy["down"], best.gain
    ('fast', Fraction(80, 11))
    """

    actions: Sequence[Any] = field(repr=False)
    _: KW_ONLY
    criterion: str = "average"
    discount: Number | None = None
    periods: int | None = None
    terminal: Mapping[str, Number] | None = None

    def __post_init__(self) -> None:
        criterion = inputs.choice(self.criterion, "criterion", CRITERIA)
        object.__setattr__(self, "criterion", criterion)
        needed = {"average": [], "discounted": ["discount"], "finite": ["periods"]}[criterion]
        for key in ("discount", "periods", "terminal"):
            if getattr(self, key) is None and key in needed:
                raise FieldError(f"the criterion '{criterion}' needs {key}", "criterion")
            if getattr(self, key) is not None and key not in needed and criterion != "finite":
                raise FieldError(f"{key} has no meaning for the criterion '{criterion}'", key)
        if self.discount is not None:
            object.__setattr__(self, "discount", inputs.probability(self.discount, "discount"))
            if self.discount == 1 and criterion == "discounted":
                raise FieldError("discount must be below 1; or use criterion 'average'", "discount")
        if self.periods is not None:
            object.__setattr__(self, "periods", inputs.count(self.periods, "periods"))
        object.__setattr__(self, "actions", inputs.each_row(self.actions, "actions", _action, _row))
        states = dict.fromkeys(self.states)
        _check_references(self.actions, states)
        if self.terminal is not None:
            object.__setattr__(self, "terminal", _by_state(self.terminal, "terminal"))
            for state in self.terminal.keys() - states:
                cause = f"terminal names '{state}', which is no state; {nearest(state, states)}"
                raise FieldError(cause, "terminal")

    @property
    def states(self) -> tuple[str, ...]:
        """In the order of their first actions."""
        return tuple(dict.fromkeys(action.state for action in self.actions))


def _row(index: int, row: Any) -> str:
    row = vars(row) if isinstance(row, Action) else row
    named = isinstance(row, Mapping) and "state" in row and "name" in row
    return f"action {index + 1}" + (
        f" ('{row['name']}' in state '{row['state']}')" if named else ""
    )


def _check_references(actions: Sequence[Action], states: Mapping[str, None]) -> None:
    seen: dict[tuple[str, str], int] = {}
    for index, action in enumerate(actions):
        cause = ""
        if (first := seen.setdefault((action.state, action.name), index)) != index:
            cause = f"action {first + 1} has the same state and name"
        elif unknown := [state for state in action.to if state not in states]:
            cause = (
                f"it leads to '{unknown[0]}', which has no action; {nearest(unknown[0], states)}"
            )
        if cause:
            raise FieldError(f"{_row(index, action)}: {cause}", "actions", index)


def _by_state(
    given: Any, key: str, read: Callable[[Any, str, str], Fraction] = inputs.number
) -> dict[str, Fraction]:
    if not isinstance(given, Mapping):
        raise FieldError(f"{key} must be a table by state, such as {{ S1 = 1 }}", key)
    found = {inputs.label(state, key): read(x, key, f"{key}.{state}") for state, x in given.items()}
    if len(found) < len(given):
        raise FieldError(f"{key} names a state twice", key)
    return found


def _action(given: Any) -> Action:
    if isinstance(given, Action):
        return given
    row = inputs.keyed(given, _KEYS, ("state", "name"))
    state, name = inputs.label(row["state"], "state"), inputs.label(row["name"], "name")
    to, time = _moves(row)
    if not any(key in row for key in _EARNINGS):
        raise InputError("'reward' is missing; or give earning_rate or transition_rewards")
    reward = inputs.number(row.get("reward", 0), "reward")
    if "earning_rate" in row:
        reward += inputs.number(row["earning_rate"], "earning_rate") * time
    if "transition_rewards" in row:
        reward += _mean(to, _by_state(row["transition_rewards"], "transition_rewards"))
    return Action(state, name, reward, time, {target: p for target, p in to.items() if p})


def _moves(row: Mapping[str, Any]) -> tuple[dict[str, Fraction], Fraction]:
    """The probabilities of the next states, and the mean time until the move."""
    for first, second in (
        ("rates", "to"),
        ("rates", "time"),
        ("rates", "holding_times"),
        ("time", "holding_times"),
    ):
        if first in row and second in row:
            raise InputError(f"give {first} or {second}, not both")
    if "rates" in row:
        rates = _by_state(row["rates"], "rates", inputs.non_negative)
        whole = inputs.positive(inputs.total(list(rates.values())), "the sum of the rates")
        return {state: rate / whole for state, rate in rates.items()}, 1 / whole
    if "to" not in row:
        raise InputError("'to' is missing; or give rates")
    to = _by_state(row["to"], "to", inputs.probability)
    to = dict(zip(to, inputs.distribution(list(to.values()), "to"), strict=True))
    if "holding_times" not in row:
        return to, inputs.positive(row.get("time", 1), "time")
    times = _by_state(row["holding_times"], "holding_times", inputs.non_negative)
    if missing := [state for state, p in to.items() if p and state not in times]:
        raise InputError(f"holding_times has no time for the move to '{missing[0]}'")
    return to, inputs.positive(_mean(to, times), "the mean holding time")


def _mean(to: Mapping[str, Fraction], amounts: Mapping[str, Fraction]) -> Fraction:
    if strange := [state for state in amounts if state not in to]:
        raise InputError(f"'{strange[0]}' is not among its next states; {nearest(strange[0], to)}")
    return inputs.total([to[state] * amount for state, amount in amounts.items()])
