"""A model's measures in closed form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.models import chains
from symrel.models.closed_form import ClosedForm
from symrel.models.elimination import Elimination, TooLargeForClosedFormError
from symrel.models.inverse import inverse_transform
from symrel.models.measures import DISCOUNTED, OVER_TIME, basic, chosen, long_run_columns
from symrel.models.periods import Process
from symrel.models.quantities import Quantity, names_in
from symrel.models.questions import REWARD, TERMINAL, TIME, UP, Question
from symrel.models.ratios import Ratio
from symrel.models.reading import Source, read_model
from symrel.models.states import StateSpace, explore
from symrel.models.symbolic_kernel import NoClosedFormError, symbolic_kernel
from symrel.models.transforms import Transforms
from symrel.notation.to_sympy import TooLargeError
from symrel.numeric.numbers import Number
from symrel.proof.algebra.polynomials import Ring

MAX_SYMBOLIC_NODES = 40


class Formulas:
    """Derives each measure when it is first asked for."""

    def __init__(self, space: StateSpace, names: Sequence[str]) -> None:
        self.space, self.system = space, space.system
        self.transforms = Transforms(self.system)
        fresh = self.system.symbols.fresh
        self.s, self.t, self.discount = (
            fresh("s", "z"),
            fresh("t", "tau"),
            fresh("alpha", "delta", "rho"),
        )
        self._columns = long_run_columns(self.system, basic(self.system, names))
        self._known: dict[str, ClosedForm] = {}

    def of(self, name: str) -> ClosedForm:
        """Raises NoClosedFormError, with the reason, if there is none."""
        if name not in self._known:
            self._known[name] = self._derive(name)
        return self._known[name]

    def transform(self, name: str) -> ClosedForm:
        """The Laplace transform in s of a measure that depends on time."""
        if name + "*" not in self._known:
            if name == "discounted_reward_until":
                rate = self.s + self.discount
                earned, left = (self._total(column, rate).expr for column in (REWARD, TERMINAL))
                self._known[name + "*"] = _rational(earned / self.s + left)
            else:
                self._known[name + "*"] = self._total(TIME if name == "reliability" else UP, self.s)
        return self._known[name + "*"]

    def _derive(self, name: str) -> ClosedForm:
        if name in self.system.measures:
            node = self.system.measures[name]
            used = {
                other: sp.Symbol(other, real=True)
                for other in sorted(names_in(node) - self.system.symbols.numbers.keys())
            }
            outer = self.system.symbols.expr(Quantity(node), **used)
            return ClosedForm(outer, {mark: self.of(other) for other, mark in used.items()})
        if name in OVER_TIME:
            return inverse_transform(self.transform(name), self.s, self.t, self.system)
        if name in DISCOUNTED:
            return self._total(REWARD, self.discount)
        if name == "mtsf":
            return self._total(TIME, None)
        ring, found = self._long_run
        return ClosedForm.of(ring, found[name]) if name in found else ClosedForm(sp.S.Zero)

    @cached_property
    def _long_run(self) -> tuple[Ring, dict[Any, Ratio]]:
        process = Process(self.space, Question(self._columns))
        ring, rows = self.rows(process, None)
        return ring, self._solved(chains.long_run, rows, process.start)

    def _total(self, column: str, rate: sp.Expr | None) -> ClosedForm:
        """The time column stands for the time to the first failure."""
        if column == TIME and self.system.is_up and not self.system.is_up(self.system.initial):
            return ClosedForm(sp.S.Zero)
        process = Process(self.space, Question((column,), until_failure=column == TIME))
        ring, rows = self.rows(process, rate)
        for row in rows.values():
            row.columns = {key: value for key, value in row.columns.items() if key == column}
        found = self._solved(chains.total, rows, process.start)
        if found is None or column not in found:
            return ClosedForm(sp.oo if found is None else sp.S.Zero)
        return ClosedForm.of(ring, found[column])

    def _solved(self, solve: Any, rows: chains.Rows, start: Any) -> Any:
        try:
            return solve(rows, start, Elimination())
        except TooLargeForClosedFormError as error:
            raise self.system.error(str(error)) from None

    def rows(self, process: Process, rate: sp.Expr | None) -> tuple[Ring, chains.Rows]:
        expr = self.system.symbols.expr
        rows = {
            point: chains.simple_row(process, point, steps, expr)
            for point, steps in process.simple.items()
        }
        for period in process.periods.values():
            if len(period.nodes) > MAX_SYMBOLIC_NODES:
                raise self.system.error(
                    f"more than {MAX_SYMBOLIC_NODES} states can follow each other while a clock runs, "
                    "the limit for closed forms; use --numeric for values only"
                )
            kernel = symbolic_kernel(period, self.transforms, rate or sp.S.Zero)
            rows |= chains.period_rows(period, kernel, lambda weight: weight)
        chains.with_leaks(rows, rate)
        entries = {value: _atomised(value) for row in rows.values() for value in _entries(row)}
        try:
            ring = Ring(entries.values())
            ratios = {value: Ratio(*ring.fraction(atomised)) for value, atomised in entries.items()}
        except TooLargeError:
            raise self.system.error(
                "a power is too large for a closed form; use --numeric"
            ) from None
        for row in rows.values():
            row.moves = {
                key: ratios[value] for key, value in row.moves.items() if ratios[value] != 0
            }
            row.columns = {key: ratios[value] for key, value in row.columns.items()}
            row.leak = None if row.leak is None or ratios[row.leak] == 0 else ratios[row.leak]
        return _unmasked(ring), rows

    def conditions(self) -> list[sp.Basic]:
        """The parameter values for which the formulas derived so far hold."""
        system, symbols = self.system, self.system.symbols
        chances = {
            symbols.expr(e.rule.probability.at(state)): None
            for state, edges in zip(self.space.states, self.space.edges, strict=True)
            for e in edges
            if e.rule.probability
        }
        rates = {symbols.expr(edge.weight): None for edges in self.space.edges for edge in edges}
        positive = [
            x
            for c in system.clocks
            for role, x in zip(system.clocks[c].roles, self.transforms.arguments(c), strict=True)
            if role not in ("mu", "a")
        ]
        found = [
            (sp.Gt if symbols.numbers[x.name] else sp.Ge)(x, 0, evaluate=False)
            for x in symbols.by_name.values()
            if x.is_positive
        ]
        for op, exprs in ((sp.Ge, [*chances, *rates]), (sp.Gt, positive)):
            for expr in exprs:
                unclear = [f for f in sp.Mul.make_args(expr) if not f.is_positive]
                found += [op(sp.Mul(*unclear), 0, evaluate=False)] * bool(
                    sp.Mul(*unclear).free_symbols
                )
        for name, clock in system.clocks.items():
            if (
                clock.kind == "Uniform"
                and (ends := sp.Lt(*self.transforms.arguments(name), evaluate=False)).free_symbols
            ):
                found.append(ends)
        return list(dict.fromkeys([*found, *self.order()]))

    def order(self) -> list[sp.Basic]:
        """What the formulas rest on beyond what makes the model valid."""
        for clocks in dict.fromkeys(self.space.clocks):
            self.transforms.breakpoints(clocks)
        expr = self.system.symbols.expr
        totals: dict[sp.Expr, None] = {}
        for state, edges in zip(self.space.states, self.space.edges, strict=True):
            groups: dict[object, sp.Expr] = {}
            for rule in (edge.rule for edge in edges):
                if rule.probability:
                    groups[rule.group] = groups.get(rule.group, 0) + expr(
                        rule.probability.at(state)
                    )
            totals |= dict.fromkeys(groups.values())
        sums = [
            sp.Eq(total, 1, evaluate=False) for total in totals if sp.cancel(total).free_symbols
        ]
        return [*self.transforms.conditions, *sums]


def _entries(row: chains.Row) -> Iterable[sp.Expr]:
    return [*row.moves.values(), *row.columns.values(), *([] if row.leak is None else [row.leak])]


class _Mask(sp.Function):  # type: ignore[misc]
    """Keeps SymPy from joining exp(-a)^2 into exp(-2a), so that the ring sees a square."""


def _atomised(expr: sp.Expr) -> sp.Expr:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(_atomised, expr.args))
    if not isinstance(expr, sp.exp):
        return expr
    parts = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand_mul(expr.args[0])))
    return sp.Mul(
        *(
            _Mask(-m) ** -c
            if c.is_Integer and abs(c) < 100 and m != 1
            else _Mask(-abs(c) * m) ** -sp.sign(c)
            for c, m in parts
        )
    )


def _unmasked(ring: Ring) -> Ring:
    ring.rename({atom: sp.exp(atom.args[0]) for atom in ring.atoms if isinstance(atom, _Mask)})
    return ring


def _rational(expr: sp.Expr) -> ClosedForm:
    ring = Ring([expr])
    return ClosedForm.of(ring, Ratio(*ring.fraction(expr)))


@dataclass(frozen=True)
class ClosedForms:
    """What export needs. The symbols are real, and ``conditions`` is their domain."""

    title: str
    parameters: tuple[str, ...]
    conditions: list[sp.Basic]
    measures: dict[str, sp.Expr]


def closed_forms(
    model: Source,
    measures: Sequence[str] | None = None,
    settings: Mapping[str, Number] | None = None,
) -> ClosedForms:
    """A measure over time adds the parameter t, and a discounted one the rate alpha."""
    system = read_model(model, settings)
    names = chosen(system, measures, time=False, discount=False)
    formulas = Formulas(explore(system, symbolic=True), names)
    exprs = {}
    for name in names:
        try:
            exprs[name] = formulas.of(name).expr
        except NoClosedFormError as reason:
            raise system.error(f"{name} has no closed form: {reason}") from None
    extra = [
        x for x in (formulas.t, formulas.discount) if any(expr.has(x) for expr in exprs.values())
    ]
    conditions = [
        *formulas.conditions(),
        *((sp.Ge if x == formulas.t else sp.Gt)(x, 0, evaluate=False) for x in extra),
    ]
    real = {x: sp.Symbol(x.name, real=True) for x in (*system.symbols.by_name.values(), *extra)}
    return ClosedForms(
        system.title,
        tuple(x.name for x in real),
        [c.func(*(side.xreplace(real) for side in c.args), evaluate=False) for c in conditions],
        {name: expr.xreplace(real) for name, expr in exprs.items()},
    )
