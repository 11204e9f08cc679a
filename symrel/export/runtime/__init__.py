"""What generated code runs on.

These modules are copied, less their imports of one another, into every exported module. So they
import only NumPy, SciPy and mpmath, and all their names begin with an underscore.
"""
