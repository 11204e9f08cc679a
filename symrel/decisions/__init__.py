"""Optimal decisions: repair policies."""
