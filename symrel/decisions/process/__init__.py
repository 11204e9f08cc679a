"""Markov and semi-Markov decision processes."""
