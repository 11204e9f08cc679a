"""What a generated function's documentation says."""

from __future__ import annotations

from symrel.export.names import paragraph
from symrel.export.plan import Plan


def describe(plan: Plan, note: str) -> str:
    source, names = plan.source, plan.source.names
    by = " and ".join(names[name] for name in source.by)
    lead = f"The derivative by {by} of" if by else "The value of"
    domain = [*source.stated, *(f"{name} an integer" for name in plan.integers)]
    parts = [
        paragraph(lead),
        paragraph(source.text, "    "),
        paragraph(f"Domain: {', '.join(domain) or 'all real arguments'}."),
        "\n".join(map(paragraph, note.split("\n"))),
    ]
    return "\n\n".join(filter(None, parts))
