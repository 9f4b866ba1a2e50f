"""The plain checker: which rules a plan breaks, and what it costs. docs/rules.md states both.

It may import `model`.
"""

from domain.rules.findings import Rule, Violation
from domain.rules.placement import Occupation, Run
from domain.rules.stock import Purchase, Shortage
from domain.rules.verdict import Verdict, check, may_be_inevitable

__all__ = [
    "Occupation",
    "Purchase",
    "Rule",
    "Run",
    "Shortage",
    "Verdict",
    "Violation",
    "check",
    "may_be_inevitable",
]
