"""High-precision evaluation of a formula as printed, in exact and ball arithmetic."""
