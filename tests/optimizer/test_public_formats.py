"""The readers of public benchmarks, on made-up instances whose best plans are plain to see."""

from datetime import date

import pytest
import xlsxwriter

import chainplan
from benchmarks.lot_sizing_peer import solve_by_fix_and_optimize
from benchmarks.public.convert import write_tables
from benchmarks.public.readers import READERS
from domain.rules import check
from tests.optimizer.solving import searched


def converted(folder, family, *texts):
    files = [folder / str(number) for number in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text.replace(";", "\n"))
    write_tables(folder / "network", READERS[family](*files))
    return chainplan.load(folder / "network")


@pytest.mark.parametrize(
    ("family", "text", "optimum"),
    [
        ("jobshop", "2 2 1.3;2 1 1 3 2 1 5 2 2;1 1 2 3", 5),
        ("nowait", "instance two;2 2;0 3 1 2;1 3 0 2", 5),
        ("nowait", "jobs, machines :;2 2 99 7 6;processing times :;1 2;2 1", 4),
        ("crews", "5 1;3;0 0 2 2 3;2 2 1 4;3 2 1 5;1 1 1 5;0 0 0", 5),
        (
            "tardiness",
            "Process Times:;4;2;Weights:;1;3;Duedates:;4;2;Setup Times:;-1 0 1;-1 1 1;0 1 2;1 0 1",
            7,
        ),
        ("pigment", "5;2;0 1 0 0 1;1 0 0 0 1;2;;0 5;3 0;;10", 10),
    ],
)
def test_a_scheduling_instance_keeps_its_optimum(tmp_path, family, text, optimum):
    _, verdict = searched(converted(tmp_path, family, text))
    assert verdict.valid
    assert verdict.cost == pytest.approx(optimum, abs=0.01)


def test_lot_sizing_with_a_lead_time(tmp_path):
    """The one setup of each item is carried over, and the part for week 2 is made in week 1."""
    structure = "2;2;2;1 2.00 1.00 1;2 1.00 1.00 2;1;2 1 1.00 1.00;#1 items"
    demand = "1 1;1 5;2 7;1 0 0;2 5 0"
    net = converted(tmp_path, "lots", structure, demand, "1 10 10;2 10 10", "1 30;2 20", "1 1;2 1")
    verdict = check(net, solve_by_fix_and_optimize(net, 0.3))
    assert (verdict.valid, verdict.cost) == (True, pytest.approx(50))


def test_a_tablet_plant_is_planned_in_whole_batches_with_backlog(tmp_path):
    """Of the 300 due in week 1 only 200 fit, and the rest is a week late."""
    first, last = date(2027, 1, 4), date(2027, 1, 17)
    sheets = {
        "SimulationInstance": {"SimulationInstanceId": "base"},
        "Capacity": {"SimulationInstanceId": "base", "MachineId": "press", "ValidityDateFrom": first}
        | {"ValidityDateTo": last, "Capacity": 5},
        "Demand": {"SimulationInstanceId": "base", "MaterialId": "P", "DeliveryDate": first, "Quantity": 260},
        "MaterialCost": {"MaterialId": "P", "InventoryHolding": 1, "Backorder": 2},
        "SetupMatrix": {"MaterialIdFrom": "P", "SetupTime": 0.5, "SetupCost": 40},
        "BOMHeader": {"BOMHeaderId": "B", "MaterialId": "P", "MachineId": "press", "ProductionTime": 0.01},
        "BOMItem": {"BOMHeaderId": "B", "MaterialId": "powder", "Ratio": 1},
    }
    with xlsxwriter.Workbook(tmp_path / "set.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, row in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, row)
            sheet.write_row(1, 0, row.values())
    write_tables(tmp_path / "network", READERS["tablets"](tmp_path / "set.xlsx"))
    _, verdict = searched(chainplan.load(tmp_path / "network"))
    assert verdict.cost == pytest.approx(40 + 100 * 2)
