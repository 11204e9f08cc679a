"""Formulas as functions.

``sources`` reads a formula and ``lowering`` turns it into ``terms``. ``stable`` proposes forms that
cancel less, ``bounds`` adds a running error bound to each, and ``plan`` keeps the best. The printers
write that as Python or C, to run on ``runtime``. ``accuracy`` measures the result against the
formula as it was given.
"""
