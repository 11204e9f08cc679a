"""Which measures a model has, and which of them are wanted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symrel.models.model import System
from symrel.models.quantities import names_in
from symrel.models.reading import BUILT_IN
from symrel.tables import nearest

OVER_TIME = ("reliability", "point_availability", "discounted_reward_until")
DISCOUNTED = ("discounted_reward", "discounted_reward_until")


def basic(system: System, names: Iterable[str]) -> list[str]:
    """The measures that these are built from, leaving out the formulas under [measures]."""
    found: list[str] = []
    for name in names:
        if name in system.measures:
            found += basic(
                system, sorted(names_in(system.measures[name]) - system.symbols.numbers.keys())
            )
        else:
            found.append(name)
    return list(dict.fromkeys(found))


def long_run_columns(system: System, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in ("mtsf", *OVER_TIME, *DISCOUNTED))


def chosen(system: System, asked: Sequence[str] | None, *, time: bool, discount: bool) -> list[str]:
    """The measures asked for; by default all that the model and the options allow."""
    known = [*BUILT_IN[:3], *system.time_in, *system.counts, *BUILT_IN[3:], *system.measures]

    def lacks(name: str) -> str | None:
        parts = set(basic(system, [name]))
        if system.is_up is None and parts & set(BUILT_IN[:5]):
            return "the key 'up'"
        if not system.has_rewards and parts & set(DISCOUNTED):
            return "a [yield] or a bonus"
        return None

    if discount and not asked and (missing := lacks("discounted_reward")):
        raise system.error(f"a discount rate needs {missing} in the model")
    for name in (asked := [asked] if isinstance(asked, str) else asked) or ():
        if name not in known:
            raise system.error(f"unknown measure '{name}'; {nearest(name, known)}")
        if missing := lacks(name):
            raise system.error(f"the measure '{name}' needs {missing} in the model")
    unavailable = {*(() if time else OVER_TIME), *(() if discount else DISCOUNTED)}
    names = asked or [
        n for n in known if not lacks(n) and not unavailable & set(basic(system, [n]))
    ]
    if not names:
        raise system.error("there is nothing to measure: give 'up', [time_in] or a count")
    return list(dict.fromkeys(names))
