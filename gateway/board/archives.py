"""The plan and the tables as files to download."""

import io
import warnings
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.model.network import Network
from domain.model.plan import Plan
from events.schema.payloads import Json
from gateway.files import write_network, write_plan
from gateway.files.csv_text import csv_text
from gateway.files.plan_workbook import plan_workbook
from gateway.reports.report import Report


def _zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _zipped_folder(folder: str) -> bytes:
    return _zipped({path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())})


def whole_plan_archive(network: Network, plan: Plan) -> bytes:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        write_plan(folder, network, plan)
        return _zipped_folder(folder)


def workbook(network: Network, plan: Plan, plants: Collection[str] | None) -> bytes:
    return plan_workbook(Report(network, plan), plants)


def network_archive(network: Network) -> bytes:
    with TemporaryDirectory() as folder:
        write_network(folder, network)
        return _zipped_folder(folder)


def plant_plan_archive(view: Json) -> bytes:
    """For someone who sees only some plants in full."""
    virtual = [row | output for row in view["virtual"] for output in row["outputs"]]
    times = ("start_hour", "end_hour")
    tables: dict[str, tuple[tuple[str, ...], list[Json]]] = {
        "campaigns.csv": (
            ("campaign", "plant", "routing", *times, "batches", "batch_size", "hold"),
            view["campaigns"],
        ),
        "virtual.csv": (("campaign", "plant", *times, "product", "quantity"), virtual),
        "deliveries.csv": (("demand", "hour", "quantity"), view["deliveries"]),
    }
    for name, key in (("shipments.csv", "shipments"), ("purchases.csv", "purchase_orders")):
        if rows := view[key]:
            tables[name] = (tuple(column for column in rows[0] if column != "plants"), rows)
    return _zipped(
        {
            name: csv_text(columns, ([row[column] for column in columns] for row in rows)).encode()
            for name, (columns, rows) in tables.items()
        }
    )
