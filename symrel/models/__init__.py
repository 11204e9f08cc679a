"""Repairable systems: their states and clocks, their measures in closed form, and simulation."""
