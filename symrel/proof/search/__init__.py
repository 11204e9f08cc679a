"""The numeric side of a verdict: points of the domain, and both sides' values at them."""
