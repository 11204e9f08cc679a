"""Reach a verdict on one problem. The order of work puts what is cheap and decisive first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from symrel.errors import InputError
from symrel.notation import names
from symrel.notation.printer import to_latex
from symrel.notation.tree import ORDERS
from symrel.proof.algebra.signs import Condition
from symrel.proof.goal import Proof
from symrel.proof.problem import Problem
from symrel.proof.search import witness
from symrel.proof.search.compare import FAILS, HOLDS, TIE, UNDEFINED, UNTRUSTED, Outcome
from symrel.proof.search.hunt import Hunt, Trial
from symrel.proof.search.margins import minimise_margin
from symrel.proof.search.trends import follow_trends
from symrel.proof.symbolic import Symbolic, latex_of, steps_of
from symrel.proof.verdict import CHECKED, PROVED, REFUTED, UNDECIDED, Verdict

MIN_POINTS = 8  # a claim with variables is not "checked" on fewer


class Decision:
    """After ``verdicts`` has run, ``counterexample`` is the witness of a refuted claim."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.hunt = Hunt(problem)
        self.symbolic = Symbolic(problem)
        self.counterexample: Trial | None = None
        self._sides_differ = False

    def verdicts(self) -> Iterator[Verdict]:
        """Each verdict is sound and replaces the one before, so time may run out at any of them."""
        hunt, symbolic = self.hunt, self.symbolic
        if self.problem.relation.op == "~" and not (self.problem.printed and self._is_one_point()):
            yield Verdict(UNDECIDED, "an approximation states no accuracy that could be judged")
            return
        found = hunt.first_look() or self._without_points()
        if not hunt.trials:
            yield Verdict(UNDECIDED, "no point that satisfies the assumptions was found")
            return
        proof = None if found else symbolic.prove(thorough=False)
        if not found and not proof:
            found = (
                hunt.sharpen() or hunt.follow(symbolic.hints) or self._ties() or hunt.look_closer()
            )
            if not found and (exhaustive := self._exhaustive()):
                yield exhaustive
                return
            found = found or self.counterexample or self._search_hard()
            if not found:
                yield self._without_proof()
                proof = symbolic.prove(thorough=True)
                found = None if proof else hunt.follow(symbolic.hints)
                self._sides_differ = not proof and not found and symbolic.sides_differ()
        if proof and not hunt.having(HOLDS):
            found = hunt.sample(300, 300_000)
        if found:
            yield self._refuted(found)
        elif proof:
            yield self._proved(proof)
        else:
            yield self._without_proof()

    def _is_one_point(self) -> bool:
        regions = self.hunt.sampler.regions
        return (
            not self.problem.arbitrary
            and len(regions) == 1
            and not self.hunt.sampler.free(regions[0])
        )

    def _without_points(self) -> Trial | None:
        if self.hunt.trials:
            return None
        stated = replace(
            self.problem.domain,
            conditions=tuple(
                c for c in self.problem.domain.conditions if c not in self.problem.premises
            ),
        )
        if Symbolic(replace(self.problem, domain=stated)).is_contradictory():
            raise contradiction(self.problem)
        self.symbolic.suggest_points()
        return self.hunt.follow(self.symbolic.hints) or self.hunt.sample(48, 9000)

    def _ties(self) -> Trial | None:
        """Sides that agree where they must differ refute the claim if they are exactly equal."""
        ties = [trial for trial in self.hunt.having(TIE) if trial.point.is_moderate]
        for trial in ties[:3] if not self.problem.arbitrary else ():
            values, _ = witness.describe(self.hunt, trial)
            exact = {name: x for name, x in values.items() if isinstance(x, Fraction)}
            strict = [r for r in self.problem.requirements if r.op in ("<", ">", "!=")]
            if len(exact) == len(values) and any(self.symbolic.equal_at(exact, r) for r in strict):
                left = trial.outcome.left
                return Trial(trial.point, Outcome(FAILS, left, left, "exact algebra"))
        return None

    def _exhaustive(self) -> Verdict | None:
        """A finite domain is a proof by cases, if each case is decided for certain."""
        hunt = self.hunt
        if not all(trial.outcome.is_certain for trial in hunt.having(HOLDS)):
            return None
        every = hunt.sampler.every_point()
        if every is None:
            return None
        inside = [point for point in every if hunt.space.contains(point)]
        before = len(hunt.trials)
        self.counterexample = hunt.test(inside, 3_000_000, deep=True)
        trials = hunt.trials[before:]
        held = [trial.outcome for trial in trials if trial.outcome.status == HOLDS]
        settled = all(
            t.outcome.is_certain or (t.outcome.status == UNDEFINED and not t.outcome.estimated)
            for t in trials
        )
        if (
            self.counterexample
            or len(trials) < len(inside)
            or not held
            or not settled
            or hunt.space.was_unsure
        ):
            return None
        method = "ball arithmetic" if not all(o.is_exact for o in held) else "exact computation"
        method += f" at all {len(held)} points of the domain" if len(held) > 1 else ""
        return Verdict(PROVED, method, conditions=self._conditions(()))

    def _search_hard(self) -> Trial | None:
        hunt = self.hunt
        found = hunt.sample(400, 250_000, at_least=MIN_POINTS) or hunt.sweep(60_000)
        if not found and (self.problem.printed or self.problem.relation.op in ORDERS):
            found = (
                (minimise_margin(hunt, 150_000) or follow_trends(hunt))
                if self.problem.domain.variables
                else None
            )
        return found or self._ties()

    def _refuted(self, found: Trial) -> Verdict:
        by_algebra = bool(found.outcome.reason)
        self.counterexample = found = found if by_algebra else witness.simplest(self.hunt, found)
        outcome, printed = found.outcome, self.problem.printed
        values, sides = witness.describe(self.hunt, found)
        if printed and self.problem.relation.op == "~" and "." not in printed.digits.text:
            if abs(outcome.left - outcome.right) * 10 < abs(outcome.right):
                self.counterexample = None
                return Verdict(
                    UNDECIDED, f"the sides are {sides[0]} and {sides[1]}, and no accuracy is stated"
                )
        if by_algebra:
            method = "the sides are exactly equal at the witness"
        elif outcome.estimated:
            method = "counterexample confirmed by two methods at two precisions"
        else:
            arithmetic = "exact" if outcome.is_exact else "ball"
            method = f"counterexample confirmed in {arithmetic} arithmetic"
        return Verdict(REFUTED, method, witness=values, values=sides)

    def _proved(self, proof: Proof) -> Verdict:
        hunt, method = self.hunt, ", ".join(proof.methods)
        if self.problem.printed and not self.problem.domain.variables:
            method = "exact computation"
        if not hunt.having(HOLDS) or any(doubt.point.is_plain for doubt in hunt.doubts):
            why = hunt.commonest_reason() or "the sides are too close to tell apart"
            return Verdict(
                UNDECIDED, f"there is an argument ({method}), but no numeric check: {why}"
            )
        steps = () if method == "exact computation" else steps_of(proof)
        return Verdict(PROVED, method, steps=steps, conditions=self._conditions(proof.conditions))

    def _without_proof(self) -> Verdict:
        hunt = self.hunt
        held = hunt.having(HOLDS)
        ordinary = [trial.outcome.status for trial in hunt.trials if trial.point.is_moderate]
        needed = 1 if len(hunt.sampler.every_point() or []) else MIN_POINTS
        if not held and len(hunt.having(UNDEFINED)) == len(hunt.trials):
            why = f"a side does not exist at any point tried: {hunt.commonest_reason()}"
        elif hunt.doubts:
            why = f"the claim seems to fail, but that could not be confirmed: {hunt.doubts[0].outcome.reason}"
        elif self.symbolic.notes.disproved:
            why = "the algebra finds an exception, but none with rational values could be confirmed"
        elif self._sides_differ:
            why = "the algebra finds that the sides differ, by less than the numerics can confirm"
        elif TIE in ordinary and (
            not held or ordinary.count(TIE) * 3 > len(ordinary) or self._exact_ties()
        ):
            why = "the sides are too close to tell apart"
        elif len(held) < needed or ordinary.count(UNTRUSTED) > ordinary.count(HOLDS):
            cause = hunt.commonest_reason() or "too few were found"
            why = f"the numerics could not be trusted at enough points: {cause}"
        elif self.problem.relation.op == "!=" and (
            self.problem.domain.variables or self.problem.arbitrary
        ):
            why = "sampling cannot show that two sides are never equal"
        else:
            return Verdict(CHECKED, self._evidence(held), conditions=self._conditions(()))
        return Verdict(UNDECIDED, why)

    def _exact_ties(self) -> bool:
        """Whether a tie is at so plain a point that it is more likely equality than underflow."""
        points = (trial.point for trial in self.hunt.having(TIE))
        return any(
            all(abs(x) <= 5 and x.denominator <= 4 for x in p.values.values()) for p in points
        )

    def _evidence(self, held: list[Trial]) -> str:
        points = f"{len(held)} point{'s' * (len(held) != 1)}"
        if all(trial.outcome.is_exact for trial in held):
            return f"holds in exact arithmetic at {points}"
        if self.problem.relation.op == "=" and not self.problem.printed:
            return f"agrees to 30 digits at {points}"
        return f"holds at {points}" + ", and where its margin is least" * bool(
            self.problem.domain.variables
        )

    def _conditions(self, from_proof: tuple[Condition, ...]) -> tuple[str, ...]:
        """Where the two sides exist, if that is less than the assumed domain."""
        named = [latex_of(c.relation()) for c in (*self.symbolic.restrictions(), *from_proof)]
        found = [f"${text}$" for text in dict.fromkeys(named) if text]
        missing = self.hunt.having(UNDEFINED)
        ordinary = [trial for trial in missing if trial.point.is_moderate]
        if (
            ordinary
            and not self.problem.is_computed
            and (
                not found
                or (not from_proof and any("diverge" in t.outcome.reason for t in ordinary))
            )
        ):
            trial = ordinary[0]
            place = ", ".join(
                f"{names.to_latex(x)} = {v}" for x, v in sorted(trial.point.values.items())
            )
            where = (
                f" at ${place}$" if place and not self.problem.arbitrary else " for some arguments"
            )
            found.append(f"both sides exist ({trial.outcome.reason}{where})")
        return tuple(found)


def contradiction(problem: Problem) -> InputError:
    domain = problem.domain
    stated = [
        c for c in domain.conditions if c not in domain.defaults and c not in problem.premises
    ]
    message = "the assumptions contradict each other: " + ", ".join(map(to_latex, stated))
    if domain.defaults:
        message += f" (with the defaults {', '.join(map(to_latex, domain.defaults))})"
    return InputError(message)
