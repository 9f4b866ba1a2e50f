"""Writes a plan's folder."""

import json
from os import PathLike
from pathlib import Path

from domain.network import Network
from domain.plan import Campaign, Delivery, Plan
from gateway.files.csv_text import csv_text
from gateway.files.folders import write_files
from optimizer.options import SearchResult


def write_plan(
    folder: str | PathLike[str], network: Network, plan: Plan, result: SearchResult | None = None
) -> None:
    from domain.checker import check

    verdict = check(network, plan)
    summary = {
        "cost": verdict.cost,
        "costs": verdict.costs,
        "evaluations": result.evaluations if result else 0,
        "search_seconds": result.search_seconds if result else 0.0,
    }
    files = {
        name: csv_text(model.model_fields, (vars(row).values() for row in rows), verbatim=model.model_fields)
        for name, model, rows in (
            ("campaigns.csv", Campaign, plan.campaigns),
            ("deliveries.csv", Delivery, plan.deliveries),
        )
    }
    write_files(Path(folder), files | {"summary.json": json.dumps(summary, indent=2)})
