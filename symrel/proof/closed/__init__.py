"""Closed forms of integrals, sums, derivatives and limits, each valid under the given facts."""
