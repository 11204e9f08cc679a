"""An audit in LaTeX: summary, errata, derivations, and then every printed claim."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from symrel.audit.runner import Audit
from symrel.errors import InputError
from symrel.notation.printer import to_latex
from symrel.notation.statement import read_statement
from symrel.notation.tree import Call, Symbol
from symrel.notation.vocabulary import Definition
from symrel.proof.claim import Claim, context_of
from symrel.proof.problem import Problem
from symrel.proof.verdict import UNREADABLE, Verdict
from symrel.report import summary
from symrel.report.tex import display, escape, mathematics, number, own_prose, prose

_MAX_STEPS = 8


def audits_tex(audits: Sequence[Audit]) -> str:
    return "\n\\clearpage\n".join("\n".join(_audit(audit)) for audit in audits)


def _audit(audit: Audit) -> Iterator[str]:
    document = audit.document
    verdicts = [verdict for links in audit.verdicts for verdict in links]
    claims = zip(document.all_claims, audit.verdicts, strict=True)
    printed = [next(claims) for _ in document.claims]
    yield rf"\section*{{Audit: {prose(document.title or document.source or 'formulas')}}}"
    if document.authors:
        yield rf"\emph{{{escape(document.authors)}}}\par"
    yield (
        f"{summary.counts(verdicts)}. "
        r"\emph{Proved} means an exact argument for the whole stated domain, with a numeric check; "
        r"\emph{checked}, that the claim held at every point tried; "
        r"\emph{refuted}, that it fails at the witness shown.\par"
    )
    for heading, members in summary.findings(verdicts):
        yield rf"\subsection*{{{heading}}}"
        for verdict in members:
            yield from _finding(verdict)
    for derivation in document.derivations:
        yield rf"\subsection*{{{prose(derivation.title)}}}"
        yield prose(derivation.text) + r"\par"
        yield from _claims([next(claims) for _ in derivation.steps])
    if printed:
        yield r"\subsection*{The printed claims}"
        yield from _claims(printed)
    if document.unjudged:
        yield r"\subsection*{Not judged}"
        yield from (
            rf"\textbf{{{prose(where)}.}} {prose(why)}\par" for where, why in document.unjudged
        )


def _heading(verdict: Verdict, name: str) -> str:
    where = rf"\textbf{{{prose(verdict.where)}}} " if verdict.where else ""
    return rf"\medskip\pagebreak[2]{where}{{\small\textsf{{{escape(name)}}}}}\quad "


def _formula(verdict: Verdict) -> str:
    if verdict.verdict == UNREADABLE or not verdict.typeset:
        return rf"\par\texttt{{{escape(verdict.latex)}}}\par"
    return display(verdict.typeset)


def _finding(verdict: Verdict) -> Iterator[str]:
    yield (
        _heading(verdict, verdict.id) + prose(verdict.erratum or "") + r"\par\nopagebreak Printed:"
    )
    yield _formula(verdict)
    if verdict.values is None:
        yield _outcome(verdict)
    else:
        point = ", ".join(
            f"${name} = {number(value)}$" for name, value in summary.witness_parts(verdict)
        )
        left, right = map(number, verdict.values)
        yield f"{f'At {point} the' if point else 'The'} left side is ${left}$ and the right side ${right}$."
    if (correction := verdict.correction) and correction.typeset:
        given = ", ".join(map(mathematics, correction.assume))
        yield f"{'Suggested' if correction.edit else 'Corrected'}{given and ', for ' + given} ({correction.verdict}):"
        yield display(correction.typeset)
    yield r"\par"


def _outcome(verdict: Verdict) -> str:
    method = (escape if verdict.verdict == UNREADABLE else own_prose)(verdict.method.split("\n")[0])
    text = rf"\textbf{{{verdict.verdict.capitalize()}}}: {method}."
    if verdict.conditions:
        text += f" Provided {'; '.join(map(own_prose, verdict.conditions))}."
    return text


def _claims(claims: list[tuple[Claim, tuple[Verdict, ...]]]) -> Iterator[str]:
    defined: set[str] = set()
    for claim, verdicts in claims:
        yield _heading(verdicts[0], claim.id) + prose(claim.text)
        definitions, conditions = _setting(claim)
        for definition in definitions:
            if definition not in defined:
                defined.add(definition)
                yield "Here" + display(definition)
        assumed = dict.fromkeys(own_prose(item) for verdict in verdicts for item in verdict.assumed)
        setting = "; ".join(filter(None, [", ".join(f"${c}$" for c in conditions), *assumed]))
        yield rf"{{\small Assuming {setting}.}}" if setting else ""
        for verdict in verdicts:
            yield _formula(verdict) + rf"{{\small {_outcome(verdict)}}}\par"
            yield from _steps(verdict)


def _setting(claim: Claim) -> tuple[list[str], list[str]]:
    """The definitions and the stated assumptions that the claim uses."""
    try:
        statement = read_statement(claim.latex, context_of(claim))
    except InputError:
        return [], []
    vocabulary = statement.vocabulary
    domains = [Problem.of(statement, link).domain for link in statement.links]
    stated = [
        a
        for a in statement.assumptions
        if any(vocabulary.free(a) <= set(d.variables) for d in domains)
    ]
    nodes = [node for link in statement.links for node in (link.relation, *link.premises)]
    definitions = []
    for signature in vocabulary.used(Definition, [*nodes, *stated]):
        meaning = vocabulary.meanings[signature]
        assert isinstance(meaning, Definition)
        head = Call(signature, tuple(map(Symbol, meaning.parameters)))
        definitions.append(f"{to_latex(head)} = {to_latex(meaning.body)}")
    return definitions, list(dict.fromkeys(map(to_latex, stated)))


def _steps(verdict: Verdict) -> Iterator[str]:
    if 1 < len(verdict.steps) <= _MAX_STEPS:
        yield r"{\footnotesize\begin{enumerate}\setlength{\itemsep}{0pt}"
        yield from (
            rf"\item {escape(step.reason)}{step.latex and display(step.latex)}"
            for step in verdict.steps
        )
        yield r"\end{enumerate}}"
