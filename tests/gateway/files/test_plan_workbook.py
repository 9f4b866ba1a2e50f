import zipfile
from datetime import datetime

import openpyxl
import pytest

from domain.model.errors import InputError, InputWarning
from domain.rules import check
from gateway.files import read_network, read_plan, write_plan, xlsx
from gateway.files.plan_workbook import plan_workbook
from gateway.reports.report import Report
from optimizer.options import SearchResult
from tests.folders import NETWORK, PLAN, contents, network_folder, plan_folder

THIRD = 61 / 3 + 1e-5  # B's start: 17 digits, and no whole second
NOON = datetime(2027, 3, 28, 12)  # hour 59, after the clocks have changed


@pytest.fixture
def network(tmp_path):
    return read_network(network_folder(tmp_path, routings="+Mix 2,Mix,Mixer,20,3,1,40"))


@pytest.fixture
def plan(tmp_path, network):
    campaigns = PLAN["campaigns"].replace(",21,", f",{THIRD},")
    return read_plan(plan_folder(tmp_path, campaigns=campaigns), network)


@pytest.fixture
def file(tmp_path, network, plan):
    write_plan(tmp_path / "out", network, plan)
    return tmp_path / "out" / "plan.xlsx"


def rows_of(file, title):
    head, *rows = openpyxl.load_workbook(file)[title].values
    return [dict(zip(head, row, strict=True)) for row in rows]


def edit(file, change=lambda book: None):
    """Saves as a spreadsheet does, with 15 digits."""
    book = openpyxl.load_workbook(file)
    change(book)
    for cell in (cell for sheet in book for row in sheet for cell in row if isinstance(cell.value, float)):
        cell.value = float(f"{cell.value:.15g}")
    book.save(file)
    return file


def typed(title, row, **cells):
    def change(book):
        columns = [cell.value for cell in book[title][1]]
        for column, value in cells.items():
            book[title].cell(row, columns.index(column) + 1).value = value

    return change


def read(file, network):
    warnings = []
    return read_plan(file, network, lambda problem: warnings.append(str(problem))), warnings


def starts(plan):
    return {campaign.campaign: campaign.start_hour for campaign in plan.campaigns}


def sent(plan):
    return [(delivery.hour, delivery.quantity) for delivery in plan.deliveries]


def test_the_sheets_hold_dates_and_numbers_under_frozen_headings(file):
    book = openpyxl.load_workbook(file)
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown == ["About", "Campaigns", "Deliveries", "Late orders", "Stock", "Purchases", "Costs"]
    assert (book["Campaigns"].freeze_panes, book["Campaigns"].auto_filter.ref) == ("B2", "A1:L3")
    cook, mix = rows_of(file, "Campaigns")
    assert (cook["plant"], cook["start"], cook["quantity"]) == ("North", datetime(2027, 3, 26, 1), 10)
    assert (mix["start_hour"], mix["other_routings"]) == (THIRD, "Mix 2")
    assert list(rows_of(file, "Stock")[0].values()) == ["Paint", 5, 15, 5, 5, 5]
    assert list(rows_of(file, "Purchases")[0].values())[::3] == ["Oil", 20]
    assert [(row["term"], row["cost"]) for row in rows_of(file, "Costs")][::2] == [
        ("setup", 130),
        ("total", 130),
    ]


def test_the_costs_sheet_tells_the_lower_bound(tmp_path, network, plan):
    write_plan(
        file := tmp_path / "a.xlsx", network, plan, SearchResult(plan, 130, 1, 1.0, (), lower_bound=100)
    )
    assert "no plan costs less than 100" in rows_of(file, "Costs")[-1]["term"]


def test_a_late_order_has_its_reason(tmp_path, network, plan):
    write_plan(file := tmp_path / "late.xlsx", network, plan.model_copy(update={"deliveries": ()}))
    [row] = rows_of(file, "Late orders")
    assert (row["demand"], row["unmet"]) == ("D1", 20)
    assert "the plan does not deliver it" in row["reason"]


def test_unedited_it_reads_back_exactly(file, network, plan):
    assert read(file, network) == (plan, [])
    assert read(edit(file), network) == (plan, [])
    assert read(file.parent, network) == (plan, [])


@pytest.mark.parametrize(
    ("cells", "hour"),
    [
        ({"start": datetime(2027, 3, 26, 22)}, 22),
        ({"start": "2027-03-26 22:00"}, 22),
        ({"start_hour": 22}, 22),
        ({"start": datetime(2027, 3, 26, 22), "start_hour": 22}, 22),
        ({"start": None, "start_hour": 22}, 22),
        ({"start_hour": None}, THIRD),
    ],
)
def test_whichever_of_date_and_hour_was_changed_counts(file, network, cells, hour):
    plan, warnings = read(edit(file, typed("Campaigns", 3, **cells)), network)
    assert (starts(plan), warnings) == ({"A": 1, "B": hour}, [])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"start": NOON, "start_hour": 22}, "row 3, column start: is 2027-03-28 12:00, but start_hour 22 is"),
        ({"start": "soon"}, "row 3, column start: expected"),
        ({"routing": "Mix 3"}, "row 3, column routing: the network has no routing 'Mix 3'"),
        ({"campaign": "A", "start": None}, "row 3, column campaign: 'A' stands twice; see row 2"),
    ],
)
def test_an_edit_that_cannot_be_taken_names_its_cell(file, network, cells, words):
    with pytest.raises(InputError, match=words):
        read_plan(edit(file, typed("Campaigns", 3, **cells)), network)


@pytest.mark.parametrize("cells", [{"quantity": 30}, {"end": NOON}, {"facilities": "Kettle"}])
def test_an_edited_result_is_not_ignored_silently(file, network, plan, cells):
    found, [warning] = read(edit(file, typed("Campaigns", 3, **cells)), network)
    assert found == plan
    assert f"row 3, column {next(iter(cells))}" in warning


def test_rows_may_be_sorted_copied_changed_and_deleted(file, network):
    def change(book):
        sheet = book["Campaigns"]
        cook, mix = ([cell.value for cell in row] for row in sheet[2:3])
        sheet.delete_rows(2, 2)
        for row in (mix, cook, ["New", None, "Cook 1", datetime(2027, 3, 26, 9), None, 1]):
            sheet.append(row)
        typed("Campaigns", 2, routing="Mix 2", batches=1)(book)
        typed("Campaigns", 3, campaign="Copy", start=datetime(2027, 3, 26, 3))(book)

    plan, warnings = read(edit(file, change), network)
    found = [tuple(vars(campaign).values())[:4] for campaign in plan.campaigns]
    assert found == [("B", "Mix 2", THIRD, 1), ("Copy", "Cook 1", 3, 1), ("New", "Cook 1", 9, 1)]
    assert (warnings, check(network, plan).valid) == ([], True)


def test_deliveries_follow_a_campaign_that_moves(file, network):
    plan, [note] = read(edit(file, typed("Campaigns", 3, start=NOON)), network)
    assert (starts(plan)["B"], sent(plan)) == (59, [(30, 5), (61, 10), (63, 5)])
    assert "'D1' now gets 20 in 3 parts by 2027-03-28 16:00 instead of 20 by 2027-03-27 06:00" in note
    assert check(network, plan).valid


def test_edited_deliveries_stay_as_typed(file, network):
    edit(file, typed("Deliveries", 2, time=NOON))
    plan, _ = read(edit(file, typed("Campaigns", 3, start=NOON)), network)
    assert sent(plan) == [(59, 20)]
    assert [violation.rule for violation in check(network, plan).violations] == ["stock"]


def test_without_their_sheet_the_deliveries_are_derived(file, network):
    plan, [note] = read(edit(file, lambda book: book.remove(book["Deliveries"])), network)
    assert (sent(plan), "follow the campaigns" in note) == ([(30, 20)], True)


def test_the_dates_hold_when_the_start_of_the_network_has_moved(tmp_path, file):
    settings = NETWORK["settings"].replace("03-26", "03-25")
    earlier = read_network(network_folder(tmp_path / "earlier", settings=settings))
    plan, warnings = read(file, earlier)
    assert (starts(plan), sent(plan)) == ({"A": 25, "B": THIRD + 24}, [(54, 20)])
    assert "its dates are kept" in warnings[0]


def test_a_folder_or_its_zip_is_refused_while_its_workbook_holds_another_plan(tmp_path, file, network):
    edit(file, typed("Campaigns", 3, start_hour=22))
    with zipfile.ZipFile(tmp_path / "plan.zip", "w") as archive:
        for name, content in contents(file.parent).items():
            archive.writestr(name, content)
    for source in (file.parent, tmp_path / "plan.zip"):
        with pytest.raises(InputError, match=r"plan\.xlsx: was edited"):
            read_plan(source, network)


def test_a_workbook_alone_in_a_zip_file_is_read_as_a_workbook(tmp_path, file, network):
    with zipfile.ZipFile(tmp_path / "plan.zip", "w") as archive:
        archive.write(edit(file, typed("Campaigns", 3, start=NOON)), "mine.xlsx")
    assert read(tmp_path / "plan.zip", network)[0] == read(file, network)[0]


def test_a_workbook_saved_under_another_name_is_pointed_out(file, network, plan):
    openpyxl.load_workbook(file).save(file.with_name("mine.xlsx"))
    found, [warning] = read(file.parent, network)
    assert (found, "mine.xlsx: is newer" in warning) == (plan, True)


@pytest.mark.parametrize("alone", [False, True])
def test_a_new_plan_keeps_an_edited_workbook(file, network, plan, alone):
    out, result = file if alone else file.parent, SearchResult(plan, 130, 1, 1.0, ())
    write_plan(out, network, plan, result)
    write_plan(out, network, plan, result)
    assert [path.name for path in file.parent.glob("*.xlsx")] == ["plan.xlsx"]
    for number in (1, 2):
        edited = edit(file, typed("Campaigns", 3, batches=2 + number)).read_bytes()
        with pytest.warns(InputWarning, match=f"kept as plan-kept-{number}.xlsx"):
            write_plan(out, network, plan, result)
        assert file.with_name(f"plan-kept-{number}.xlsx").read_bytes() == edited
    assert read(out, network) == (plan, [])


@pytest.mark.parametrize(
    ("name", "words"), [("mine.xlsx", "choose another name"), ("a.ods", "ends in .xlsx")]
)
def test_no_other_workbook_is_replaced(tmp_path, network, plan, name, words):
    openpyxl.Workbook().save(out := tmp_path / name)
    before = out.read_bytes()
    with pytest.raises(InputError, match=words):
        write_plan(out, network, plan)
    assert out.read_bytes() == before


def test_a_plants_workbook_hides_other_plants_and_cannot_be_published(tmp_path, network, plan):
    late = Report(network, plan.model_copy(update={"campaigns": plan.campaigns[1:], "deliveries": ()}))
    (file := tmp_path / "north.xlsx").write_bytes(plan_workbook(late, {"North"}))
    text = str([list(sheet.values) for sheet in openpyxl.load_workbook(file)])
    assert not any(word in text for word in ("Mixer", "Mix 1", "Mix 2"))
    assert [(row["campaign"], row["quantity"]) for row in rows_of(file, "Other plants")] == [("B", 20)]
    with pytest.raises(InputError, match="only a part of the plan"):
        read_plan(file, network)


@pytest.mark.parametrize("limit", [{"MAX_ROWS": 6}, {"MAX_CELL_LENGTH": 1000}])
def test_what_a_sheet_cannot_hold_is_never_taken_for_the_plan(tmp_path, network, plan, monkeypatch, limit):
    monkeypatch.setattr(xlsx, *limit.popitem())
    many = [plan.campaigns[0].model_copy(update={"campaign": "x" * 200 * n}) for n in range(1, 7)]
    write_plan(file := tmp_path / "big.xlsx", network, plan.model_copy(update={"campaigns": tuple(many)}))
    rows = rows_of(file, "Campaigns")
    assert len(rows) < xlsx.MAX_ROWS
    assert max(len(row["campaign"]) for row in rows) <= xlsx.MAX_CELL_LENGTH
    with pytest.raises(InputError, match="only a part of the plan"):
        read_plan(file, network)


def test_edits_that_are_not_read_get_a_warning(file, network, plan):
    def change(book):
        book.copy_worksheet(book["Campaigns"])
        book.create_sheet("My notes")
        book["Campaigns"]["D1"] = "starts"

    found, warnings = read(edit(file, change), network)
    assert starts(found) == starts(plan)
    assert [warning.partition("sheet ")[2] for warning in warnings] == [
        "Campaigns Copy: not a known table, so not read; did you mean 'campaigns'?",
        "Campaigns, row 1, column starts: not a known column, so not read; did you mean 'start'?",
    ]
