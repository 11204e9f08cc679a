"""Read a manuscript as it is, and decide what each of its relations asks to have judged.

The text passes through ``source`` (tokens with their places), ``macros`` (expansion and included
files), ``passages`` (formulas with the prose around them), ``chains`` (statements and their
sides) and ``questions`` (one for each link, given the ``scope``). ``weighing`` answers a question.
"""
