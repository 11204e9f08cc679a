"""Verify, derive and export reliability and maintenance formulas.

The names listed here are the public interface; the packages below are private. Each name is
loaded on first use, so that ``symrel --help`` does not wait for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from symrel.decisions.degrading_unit import DegradingUnit as DegradingUnit
    from symrel.decisions.doubling.problem import Doubling as Doubling
    from symrel.decisions.parallel_repair import ParallelRepair as ParallelRepair
    from symrel.decisions.process.problem import DecisionProcess as DecisionProcess
    from symrel.errors import InputError as InputError
    from symrel.export.collection import lazy_functions as lazy_functions
    from symrel.export.function import to_function as to_function
    from symrel.export.writing import write_functions as write_functions
    from symrel.proof.claim import Claim as Claim
    from symrel.proof.claim import Derivation as Derivation
    from symrel.proof.verdict import Verdict as Verdict
    from symrel.report.decisions import optimize as optimize
    from symrel.report.modelling import Model as Model
    from symrel.report.modelling import best_parameter as best_parameter
    from symrel.report.modelling import derive as derive
    from symrel.report.modelling import simulate as simulate
    from symrel.report.plotting import plot as plot
    from symrel.report.report import Report as Report
    from symrel.report.verification import assert_holds as assert_holds
    from symrel.report.verification import check as check
    from symrel.report.verification import verify as verify

__version__ = "0.1.0"

_HOMES = {
    "Claim": "proof.claim",
    "DecisionProcess": "decisions.process.problem",
    "DegradingUnit": "decisions.degrading_unit",
    "Derivation": "proof.claim",
    "Doubling": "decisions.doubling.problem",
    "InputError": "errors",
    "Model": "report.modelling",
    "ParallelRepair": "decisions.parallel_repair",
    "Report": "report.report",
    "Verdict": "proof.verdict",
    "assert_holds": "report.verification",
    "best_parameter": "report.modelling",
    "check": "report.verification",
    "derive": "report.modelling",
    "lazy_functions": "export.collection",
    "optimize": "report.decisions",
    "plot": "report.plotting",
    "simulate": "report.modelling",
    "to_function": "export.function",
    "verify": "report.verification",
    "write_functions": "export.writing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'symrel' has no attribute '{name}'")
    return getattr(import_module(f"symrel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
