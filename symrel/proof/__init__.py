"""Claims and their verdicts: the provers, the search for counterexamples, and corrections."""
