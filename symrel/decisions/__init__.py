"""Optimal decisions: repair policies, policy iteration and the doubling of parts."""
