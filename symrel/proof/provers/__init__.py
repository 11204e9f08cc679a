"""The provers. Each module here has a ``RANK`` and an ``attempt(goal) -> Proof | None``.

They are found by listing this package, and tried in order of rank, cheapest first. A prover may
rewrite the goal and hand the result back to ``goal.prove``.
"""
