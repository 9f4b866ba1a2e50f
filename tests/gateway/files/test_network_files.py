import pickle

import pytest

from domain.model.errors import InputError, InputWarning
from domain.model.validation import validate
from gateway.examples import example_names, example_path
from gateway.files import read_network, write_network
from tests.folders import NETWORK, contents, network_folder

ROUTINGS = "routing,process,facilities,batch_size,cycle_time,min_batches,max_batches\nMix 1,Mix,Mixer,1,1,,\n"
DOWNTIMES = "facility,start,end,family,overtime_cost\n"
SETTINGS = "key,value\nstart,2027-03-26\n"

FAULTS = [
    ("demands", "+D2,Piant,1,5,,", 3, "product", "no product 'Piant' in products; did you mean 'Paint'?"),
    ("demands", "+D1,Paint,1,5,,", 3, "demand", "'D1' stands twice; see row 2"),
    ("demands", "+\n\nD2,Paint,ten,5,,", 5, "quantity", "expected a number"),
    ("demands", "+D2,Paint,-1,5,,", 3, "quantity", "at least 0"),
    ("demands", "+D2,Paint,1e308,5,,", 3, "quantity", "above the limit"),
    ("demands", "+D2,Paint,nan,5,,", 3, "quantity", "finite"),
    ("demands", "+D2,Paint,,5,,", 3, "quantity", "required"),
    ("demands", "+D2,Paint,1,03/04/2027,,", 3, "due", "the setting date_order"),
    ("demands", "+D2,Paint,1,20271401,,", 3, "due", "write a date as"),
    ("demands", "+D2,Paint,1,0001-01-01,,", 3, "due", "hours from the start"),
    ("demands", "+D2,Paint,1,5,9,1,50", 3, "", "under no column"),
    ("demands", '+"D2,Paint,1,5,,\nD3,Paint,1,5,,', 3, "", "quotes"),
    ("demands", "demand,product,quantiy,due", 1, "quantity", "found 'quantiy'"),
    ("demands", "demand,product,quantity,due,due", 1, "due", "twice"),
    ("demands", "demand;product;quantity;due\nD1;Paint;1.234;5", 2, "quantity", "the setting decimal_mark"),
    ("demands", "demand,product,quantity,due,deadline\nD,Paint,1,9,8", 2, "deadline", "before due"),
    ("demands", "", None, "", "empty"),
    ("products", None, None, "", "missing"),
    ("bom", "+Cook,Paint,input,1", 6, "product", "Paint -> Cook -> Resin -> Mix -> Paint"),
    ("bom", "+Mix,Paint,input,1", 6, "product", "Paint -> Mix -> Paint"),
    ("bom", "+Burn,Oil,input,1", 6, "role", "'Burn' has no output"),
    ("bom", "+Burn,Oil,out,1", 6, "role", "expected 'input' or 'output'"),
    ("routings", ROUTINGS + "R,Cook,Kettle|Mixer,1,1,,", 3, "facilities", "'Mixer' is in 'South'"),
    ("routings", ROUTINGS + "R,Cook,Kettle|Kettle,1,1,,", 3, "facilities", "'Kettle' twice"),
    ("routings", ROUTINGS + "R,Cook,Kettle|,1,1,,", 3, "facilities", "empty item"),
    ("routings", ROUTINGS + "R,Cook,Kettle,1,1,3,2", 3, "max_batches", "below min_batches"),
    ("routings", ROUTINGS + "R,Cook,Kettle,1,0,,", 3, "cycle_time", "above 0"),
    ("routings", ROUTINGS + "R,Cook,Kettle,1,1,1.5,", 3, "min_batches", "whole"),
    ("downtimes", DOWNTIMES + "Mixer,2027-03-27,5,,", 2, "end", "before start"),
    ("downtimes", DOWNTIMES + "Mixer,1,5,clean,9", 2, "overtime_cost", "not both"),
    ("exclusions", "routing,other\nMix 1,Mix 1", 2, "other", "itself"),
    ("mandates", "product,by,at_least,at_most\nPaint,9,5,4", 2, "at_most", "below at_least"),
    ("changeovers", "matrix,from,to\ncolour,*,*", 2, "matrix", "no matrix 'colour'"),
    ("settings", SETTINGS + "horizon,9\ntimezone,Europe/Berln", 4, "value", "did you mean 'Europe/Berlin'"),
    ("settings", SETTINGS + "horizon,9\ntimezone,../x", 4, "value", "unknown time zone"),
    ("settings", SETTINGS + "horizon,2027-03-26", 3, "value", "horizon: must be after the start"),
    ("settings", SETTINGS + "horizon,9\ndiscont,1", 4, "key", "did you mean 'discount'"),
    ("settings", SETTINGS + "horizon,9\nhorizon,8", 4, "key", "twice"),
    ("settings", SETTINGS + "horizon,9\nreview_period,1e-9", 4, "value", "reviews"),
    ("settings", "key,value\nstart,46447\nhorizon,9", 2, "value", "start: expected a date"),
]


def problems_of(folder):
    with pytest.raises(InputError) as raised:
        read_network(folder, lambda _: None)
    return raised.value.problems


@pytest.mark.parametrize(("table", "text", "row", "column", "cause"), FAULTS, ids=[f[-1] for f in FAULTS])
def test_one_fault_gives_one_error_at_its_place(tmp_path, table, text, row, column, cause):
    [problem] = problems_of(network_folder(tmp_path, **{table: text}))
    assert (problem.file, problem.row, problem.column) == (f"{table}.csv", row, column)
    assert cause in problem.cause


def test_all_errors_come_at_once_and_a_faulty_row_still_defines_its_name(tmp_path):
    folder = network_folder(
        tmp_path, products="+Glue,lots", demands="+D2,Glue,1,5,,\nD3,Pint,x,5,,", settings="+discount,-1"
    )
    assert [(p.file, p.row, p.column) for p in problems_of(folder)] == [
        ("settings.csv", 5, "value"),
        ("products.csv", 5, "initial_stock"),
        ("demands.csv", 4, "quantity"),
        ("demands.csv", 4, "product"),
    ]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"demands": "+D2,Oil,1,5,,"}, "row 3, column product: no process makes 'Oil', so it will be bought"),
        ({"demands": "+D2,Paint,1,500,,"}, "due after the horizon"),
        ({"demands": "+D2,Paint,1,5"}, "4 cells for 6 columns"),
        ({"receipts": "product,quantity,time\nOil,1,46473"}, "46473 is read as hours"),
        ({"products": "product,holdng_cost\nOil,\nResin,\nPaint,"}, "did you mean 'holding_cost'"),
        ({"downtime": "facility,start,end"}, "did you mean 'downtimes.csv'"),
        ({"downtimes": "facility,start,end,repeat\nMixer,22,78,daily"}, "never ends"),
        ({"products": "+paint,"}, "differ only in case"),
        ({"bom": "+Blend,Paint,output,1"}, "has no routing"),
    ],
)
def test_doubtful_input_gets_a_warning(tmp_path, changed, words):
    with pytest.warns(InputWarning) as caught:
        read_network(network_folder(tmp_path, **changed))
    [warning] = caught
    assert words in str(warning.message)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marks_spacing_and_case_of_headers_change_nothing(tmp_path, encoding):
    folder = network_folder(tmp_path)
    clean = read_network(folder).tables
    (folder / "products.csv").unlink()
    text = NETWORK["products"].replace("product,initial_stock", "Product , Initial Stock")
    (folder / "Products.CSV").write_bytes(f"{text}\n,\n".replace("\n", "\r\n").encode(encoding))
    assert read_network(folder).tables == clean


def test_codes_keep_their_zeros(tmp_path):
    assert "00417" in read_network(network_folder(tmp_path, products="+00417,")).products


@pytest.mark.parametrize("name", example_names())
def test_a_written_network_reads_back_the_same(tmp_path, name):
    network = read_network(example_path(name))
    write_network(tmp_path, network)
    assert read_network(tmp_path).tables == network.tables


def test_a_network_is_never_written_over_another(tmp_path):
    folder = network_folder(tmp_path)
    before = contents(folder)
    with pytest.raises(InputError, match="already holds"):
        write_network(folder, read_network(example_path("coatings")))
    assert contents(folder) == before


def test_tables_built_in_memory_are_validated_too(tmp_path):
    tables = read_network(network_folder(tmp_path)).tables
    validate(tables)
    with pytest.raises(InputError) as raised:
        validate(tables.model_copy(update={"demands": tables.demands * 2}))
    sent = pickle.loads(pickle.dumps(raised.value))
    assert str(sent) == "demands, row 3, column demand: 'D1' stands twice; see row 2"
