"""Past a limit, the refusal comes before the memory is taken."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from zipfile import ZIP_BZIP2, ZipFile

import pytest
import xlsxwriter

from domain.live import ChangeError, LiveModel, resolve
from domain.live.changes import AddDemand, ChangeDemand, SetRow
from domain.model.plan import Plan
from gateway.files import read_network
from gateway.files.reading.findings import MAX_ERRORS, MAX_FILE_BYTES
from tests.folders import network_folder
from tests.gateway.files.saving import (
    book_of,
    errors_and_peak_bytes,
    errors_of,
    ods_cell,
    ods_file,
    ods_row,
    patched,
    read,
    saved,
    zipped,
)

SHEET = "xl/worksheets/sheet1.xml"


def large_file(folder):
    with (network_folder(folder) / "receipts.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    return folder / "network"


def claiming(path, size):
    """With the unpacked size of its last file changed in the zip's directory."""
    data = bytearray(path.read_bytes())
    place = data.rindex(b"PK\x01\x02") + 24
    data[place : place + 4] = size.to_bytes(4, "little")
    path.write_bytes(data)
    return path


def bzipped(folder):
    with ZipFile(folder / "a.zip", "w", ZIP_BZIP2) as archive:
        archive.writestr("bom.csv", "x")
    return folder / "a.zip"


def far_cell(folder):
    book = book_of()
    book["products"]["XFD1048576"] = 1
    return saved(book, folder)


def with_xml(part, old, new):
    def make(folder):
        with xlsxwriter.Workbook(folder / "a.xlsx") as book:
            book.add_worksheet("products").write("A1", "x" * 30_000)
        return patched(folder / "a.xlsx", part, lambda xml: xml.replace(old, new))

    return make


def with_ods_rows(rows):
    return lambda folder: ods_file(folder, receipts=rows)


QUICK = "routing,process,facilities,batch_size,cycle_time\nMix 1,Mix,Mixer,10,1e-6"
USE = '<c t="s"><v>0</v></c>'
WIDE = ods_cell("1", 'office:value-type="string" table:number-columns-repeated="2000000000"')
HOSTILE = {
    "file size": (large_file, "limit of 50,000,000 bytes"),
    "zip bomb": (lambda f: claiming(zipped(f / "a.zip", {"bom.csv": "x"}), 2**31), "limit of 50,000,000"),
    "workbook bomb": (
        lambda f: claiming(zipped(f / "a.xlsx", {"xl/workbook.xml": "x"}), 2**31),
        "limit of 200,000,000 unpacked bytes",
    ),
    "bomb that lies": (lambda f: claiming(zipped(f / "a.zip", {"bom.csv": bytes(2**25)}), 9), "damaged"),
    "unbounded packing": (bzipped, "make an ordinary zip file"),
    "far cell": (far_cell, "with cell XFD1048576 it spans more than the limit of 10,000,000 cells"),
    "shared string": (
        with_xml(SHEET, "</row>", USE * 10_000 + "</row>"),
        "limit of 200,000,000 unpacked bytes",
    ),
    "string count": (with_xml("xl/sharedStrings.xml", 'uniqueCount="', 'uniqueCount="9999999'), "damaged"),
    "nesting": (with_xml(SHEET, "<sheetData>", "<a>" * 100_000), "nested too deeply"),
    "repeated rows": (with_ods_rows(ods_row("1", repeats=1_000_000)), "limit of 500,000 rows"),
    "repeated columns": (with_ods_rows(ods_row(WIDE)), "limit of 10,000,000 cells"),
    "repeated spaces": (with_ods_rows(ods_row('a<text:s text:c="2000000000"/>')), "32,767 characters"),
    "columns": (lambda f: network_folder(f, receipts="product" + ",a" * 1000), "limit of 1,000 columns"),
    "long cell": (lambda f: network_folder(f, receipts="product\n" + "a" * 40_000), "32,767 characters"),
}


@pytest.fixture(scope="module")
def quiet_process():
    """Python 3.11 can crash if tracemalloc stops while other threads run, such as Ray's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize(("make", "words"), HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_file_is_refused_within_a_few_megabytes(quiet_process, tmp_path, make, words):
    errors, peak = quiet_process.submit(errors_and_peak_bytes, make(tmp_path)).result()
    assert words in errors[0] and peak < 20_000_000


def test_too_many_rows_are_refused(tmp_path):
    [error] = errors_of(network_folder(tmp_path, receipts="product\n" + "a\n" * 500_000))
    assert error == "receipts.csv: too large: the input has more than the limit of 500,000 rows"


def test_reading_stops_after_very_many_errors(tmp_path):
    errors = errors_of(network_folder(tmp_path, receipts="product,quantity,time" + "\nOil,x,x" * 6000))
    assert len(errors) < MAX_ERRORS + 10 and any("not read from here on" in error for error in errors)


def chain_of(stages):
    lines = (f"S{n},P{n},output,1\nS{n},P{n - 1},input,1" for n in range(1, stages + 1))
    return {"products": "+" + "\n".join(f"P{n}," for n in range(stages + 1)), "bom": "+" + "\n".join(lines)}


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (chain_of(101), "bom.csv, row 206, column product: 'P101' is made in more than the limit of 100"),
        (
            {"demands": "+\nD2,Paint,1e13,5,,"},
            "demands.csv, row 4, column quantity: what is wanted of 'Paint'",
        ),
        ({"bom": "+Mix,Resin,input,1e12"}, "routings.csv, column batch_size: what is wanted of 'Resin'"),
        ({"routings": QUICK, "demands": "+D2,Paint,3e7,5,,"}, "more than the limit of 2,000,000"),
        ({"mandates": "product,by,at_least\nResin,9,1e12"}, "takes 100,000,000,001 batches"),
        ({"fixed": "campaign,routing,start,batches\nA,Mix 1,0,6e6\nB,Mix 1,0,6e6"}, "together they are more"),
        ({"settings": "key,value\nstart,2027-03-26\nhorizon,2200-01-01"}, "more than 1,000,000 hours"),
        (
            {"downtimes": "facility,start,end,repeat" + "\nMixer,-999999,-999998,daily" * 130},
            "column repeat: the repeats up to here give more than the limit of 5,000,000 spans",
        ),
    ],
    ids=["depth", "demand", "ingredient", "plan", "mandate", "fixed", "horizon", "repeats"],
)
def test_a_network_beyond_a_limit_is_refused(tmp_path, changed, words):
    [error] = errors_of(network_folder(tmp_path, **changed))
    assert words in error


@pytest.mark.parametrize(
    "changed",
    [
        chain_of(100),
        {"demands": "+D2,Paint,1e9,5,,"},
        {"demands": "+D2,Oil,1e13,5,,"},
        {"demands": "+D2,Paint,1e13,5,,", "receipts": "product,quantity,time\nPaint,1e13,1"},
    ],
    ids=["depth", "unmet", "bought", "in stock"],
)
def test_what_takes_no_batches_or_stays_within_is_read(tmp_path, changed):
    assert read(network_folder(tmp_path, **changed))[0].demands


@pytest.mark.parametrize(
    "change",
    [
        SetRow(table="routings", row={"routing": "Mix 1", "batch_size": 1e-12}),
        AddDemand(demand="D2", product="Paint", quantity=1e13, due=5),
        ChangeDemand(demand="D1", quantity=1e13),
    ],
)
def test_the_limits_hold_for_changes_of_the_live_network(tmp_path, change):
    model = LiveModel(read_network(network_folder(tmp_path)), Plan())
    before = model.network.tables
    with pytest.raises(ChangeError, match="limit of 1,000,000,000"):
        resolve(model, [change])
    assert model.network.tables == before
