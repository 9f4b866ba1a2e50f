"""The plain checker: which rules a plan breaks, and what it costs. docs/rules.md states both."""

from domain.checker.findings import Rule, Violation
from domain.checker.placement import Occupation, Run
from domain.checker.stock import Purchase, Shortage
from domain.checker.verdict import Verdict, check

__all__ = ["Occupation", "Purchase", "Rule", "Run", "Shortage", "Verdict", "Violation", "check"]
