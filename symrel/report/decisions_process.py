"""The report on a decision process."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from symrel.decisions.process.problem import Action
from symrel.decisions.process.solution import Iteration, Policy
from symrel.report import decisions_format as form
from symrel.report.blocks import Block, Formula, Heading, Paragraph
from symrel.report.decisions_format import WORKING_ROWS, counted, show, show_exactly

_ITERATIONS_SHOWN = 12
_MOVES_SHOWN = 3


def data(best: Policy) -> dict[str, Any]:
    found = {"gain": best.gain, "values": best.values, "policy": best.policy}
    if best.problem.criterion == "finite":
        return found | {"policies": best.policies}
    return found | {"gains": best.gains, "error_bound": best.error_bound}


def summary(best: Policy) -> Iterator[Block]:
    process, states = best.problem, list(best.policy)
    yield Heading(f"The best policy for {counted(len(states), 'state')}", 1)
    discount = f", discounted by {show(process.discount)} for each decision"
    columns: dict[str, Any] = {"Value": best.values}
    if process.periods is not None:
        yield Paragraph(
            f"A value is the expected reward of {counted(process.periods, 'decision')}"
            f"{discount * (process.discount is not None)}. The actions are those of the first decision."
        )
    elif best.gains is None:
        yield Paragraph(f"A value is the expected reward of all time{discount}.")
    elif best.gain is None:
        yield Paragraph(
            "The long-run reward per unit time, the gain, depends on the starting state. "
            "Relative values compare states of one recurrent class."
        )
        columns = {"Gain": best.gains, "Relative value": best.values}
    else:
        yield Paragraph(
            "A relative value is the advantage of starting in that state.",
            f"The long-run reward is {show_exactly(best.gain)} per unit time.",
        )
        columns = {"Relative value": best.values}
    yield form.grid(
        ["State", "Action", *columns],
        states,
        lambda s: [s, best.policy[s], *(show(column[s]) for column in columns.values())],
    )
    yield from _later_decisions(best)
    text = str(form.arithmetic(best.exact).text)
    if best.iteration_count:
        text = f"{text[:-1]}, by {counted(best.iteration_count, 'round')} of policy iteration."
    if best.error_bound is not None:
        what = "each value" if best.gains is None else "the gain"
        text += f" The error in {what} is at most about {best.error_bound:.1g}."
    yield Paragraph(text)


def _later_decisions(best: Policy) -> Iterator[Block]:
    runs = form.by_periods_left(best.policies)
    changes = [
        [periods, state, action]
        for periods, policy in runs[1:]
        for state, action in policy.items()
        if action != best.policy[state]
    ]
    if changes:
        caption = "Keep to these actions, except:"
        yield form.grid(["Decisions left", "State", "Action"], changes, list, caption)
    elif len(best.policies) > 1:
        yield Paragraph("The same actions are best at every later decision.")


def working(best: Policy) -> Iterator[Block]:
    process = best.problem
    yield Heading("The actions")
    header = [
        "State",
        "Action",
        "Reward $r$",
        r"Time $\tau$",
        "Next states, with probabilities $p$",
    ]
    yield from form.paged(form.grid(header, process.actions, _action))
    if process.periods is not None:
        yield Heading("Stages")
        yield Paragraph(
            r"With $m$ decisions left and the discount $\beta$, which is 1 if none is given:"
        )
        yield Formula(r"v_i(m) = \max\left(r + \beta \sum_j p_j v_j(m - 1)\right)")
        states = list(best.policy)
        yield from form.matrix(
            "Decisions left",
            range(1, process.periods + 1),
            states,
            lambda m, i: f"{show(best.stages[m][i])} ({best.policies[m][states[i]]})",
            "The value and the best action, by state.",
        )
        return
    yield Heading("Policy iteration")
    yield Paragraph(
        "Each round solves the equations on the left for the present policy. Each state then takes "
        "the action with the greatest test quantity, on the right, and keeps its action on a tie. "
        "The policy is optimal when nothing changes."
    )
    yield Formula(
        r"v_i = r + \beta \sum_j p_j v_j \qquad \text{test} = r + \beta \sum_j p_j v_j"
        if best.gains is None
        else r"v_i + g_i \tau = r + \sum_j p_j v_j \qquad \text{test} = \frac{r + \sum_j p_j v_j - v_i}{\tau}"
    )
    if not best.iterations:
        yield Paragraph("The tables of a problem of this size are not kept.")
    for k in form.ends(len(best.iterations), _ITERATIONS_SHOWN):
        yield from [Paragraph("Rounds are left out here.")] if k is None else _round(best, k)


def _action(action: Action) -> list[str]:
    moves = [f"{state}: {show(p, 4)}" for state, p in list(action.to.items())[:_MOVES_SHOWN]]
    more = ["..."] * (len(action.to) > _MOVES_SHOWN)
    return [
        action.state,
        action.name,
        show(action.reward),
        show(action.time),
        ", ".join(moves + more),
    ]


def _round(best: Policy, k: int) -> Iterator[Block]:
    step, after = best.iterations[k], best.iterations[min(k + 1, len(best.iterations) - 1)]
    yield Heading(f"Round {k + 1}", 3)
    several = bool(step.gain_tests)
    caption = ""
    if several:
        caption = (
            "States differ in gain, so the mean gain of the next state decides before the test."
        )
    elif step.gains is not None:
        caption = f"The gain is {show_exactly(next(iter(step.gains.values())))}."
    pairs = list(step.tests)
    if len(pairs) > WORKING_ROWS:
        pairs = [(s, a) for s, a in pairs if a == after.policy[s]]
        caption += " Only the chosen actions are listed."
    header = ["State", "Value", "Action", *["Next gain"] * several, "Test", ""]
    yield from form.paged(
        form.grid(header, pairs, lambda pair: _test(step, after, pair), caption, WORKING_ROWS)
    )


def _test(step: Iteration, after: Iteration, pair: tuple[str, str]) -> list[str]:
    state, action = pair
    was, will = step.policy[state] == action, after.policy[state] == action
    mark = "kept" if was and will else "dropped" if was else "chosen" if will else ""
    gain = [show(step.gain_tests[pair])] if step.gain_tests else []
    return [state, show(step.values[state]), action, *gain, show(step.tests[pair]), mark]
