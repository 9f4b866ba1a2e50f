"""Promises, tracing, actuals and master data, as planners use them."""

import json
from concurrent.futures import ThreadPoolExecutor

from gateway.client import ApiError
from tests.chain import FACILITIES, PAINT, PASTE, PLANTS, RESIN, routing_on
from tests.live_cluster import refused, run, starts


def set_row(table, **row):
    return {"type": "set_row", "table": table, "row": row}


def retire(table, **row):
    return {"type": "retire_row", "table": table, "row": row}


def test_an_inquiry_spans_plants_and_changes_nothing(live):
    assert live.viewer.available("paint", 300, 10) | {"hour": 0} == {
        "product": "paint", "hour": 0, "free": 0, "earliest_hour": None, "earliest_date": None,
        "site": "", "unit": "", "description": "",
    }  # fmt: skip
    quote = live.paint.inquire("paint", 30, "2027-03-04T08:00")
    assert (quote["hour"], quote["on_time"], quote["limits"]) == (80, True, [])
    assert [(step["plant"], "routing" in step) for step in quote["chain"]] == [
        (RESIN, False),
        (PASTE, False),
        (PAINT, True),
    ]
    rushed = live.paint.inquire("paint", 30, 1)
    assert not rushed["on_time"] and rushed["hour"] == 25 and rushed["limits"]
    assert not any(name in json.dumps(rushed) for name in FACILITIES[RESIN] + FACILITIES[PASTE])
    assert live.admin.plan()["revision"] == live.base
    with refused(403):
        live.viewer.inquire("paint", 1)
    with refused(422, "no product called 'pain'.*'paint'"):
        live.chain.inquire("pain", 1)


def test_a_confirmation_is_one_event_under_the_chains_tokens(live):
    with refused(403, "belongs to"):
        live.paint.promise("N", "paint", 30, 80)
    with live.resin.holding(RESIN), refused(409, "holds the token"):
        live.chain.promise("N", "paint", 30, 80)
    booked = live.chain.promise("N", "paint", 30, 80, id=f"order {live.base}")
    assert set(booked["plants"]) == set(PLANTS) and booked["date"] == "2027-03-04T08:00:00"
    assert live.chain.promise("N", "paint", 30, 80, id=f"order {live.base}")["revision"] == booked["revision"]
    assert len(starts(live.admin)) == 12 and not live.admin.plan()["conflicts"]
    assert [(row["demand"], row["kept"]) for row in live.viewer.promises()] == [("N", True)]
    assert not any(plant["holder"] for plant in live.admin.plants())


def test_rival_confirmations_never_share_stock_or_a_slot(live):
    quote = live.chain.inquire("paint", 30)

    def confirm(number):
        try:
            return live.chain.promise(f"N{number}", "paint", 30, 0, latest=quote["date"])["hour"]
        except ApiError as error:
            return error.status

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(confirm, range(4)))
    assert quote["hour"] in outcomes and 422 in outcomes
    assert len(live.viewer.promises()) == outcomes.count(quote["hour"])
    assert not live.admin.plan()["conflicts"]


def test_an_actual_stands_and_its_damage_shows(live):
    short = [{"type": "yielded", "campaign": "R3", "quantity": 10}]
    with refused(403):
        live.paste.report_actuals(short)
    outcome = live.resin.report_actuals(short)
    assert outcome["plants"] == [RESIN] and outcome["ripple"]["plants"] == [PASTE, PAINT]
    assert [slip["demand"] for slip in outcome["ripple"]["demands"]] == ["D3"]
    assert [c["campaigns"] for c in live.paste.model(PASTE)["conflicts"]] == [["M3"]]
    assert live.chain.repair(apply=True)["conflicts_left"] == 0
    assert "reactor" not in json.dumps([list(live.paste.history(live.base)), live.paste.model(PASTE)])


def test_master_data_is_previewed_and_stays_within_the_plant(live):
    gone = [retire("facilities", facility="mill-a")]
    preview = live.paste.change_master_data(gone, preview=True)
    assert [row["campaign"] for row in preview["affected"]] == ["M1", "M2", "M3"]
    assert live.admin.plan()["revision"] == live.base
    done = live.paste.change_master_data(gone)
    assert {row["routing"] for row in live.paste.model(PASTE)["campaigns"]} == {routing_on("mill-b")}
    assert [row["facility"] for row in live.paste.master_data()["facilities"]] == ["mill-b"]
    with live.paste.holding(PASTE) as token:
        live.paste.undo(PASTE, done["revision"], token=token)
    assert {row["routing"] for row in live.paste.model(PASTE)["campaigns"]} == {routing_on("mill-a")}
    assert "mill-" not in json.dumps([list(live.resin.history(live.base)), live.resin.master_data()])

    def answer(change, name):
        with refused(422) as caught:
            live.resin.change_master_data([change(name)])
        return str(caught.value).replace(name, "").removeprefix("Change 1: ")

    for change in (
        lambda name: retire("facilities", facility=name),
        lambda name: set_row("routings", routing=routing_on("reactor-a"), facilities=[name]),
    ):
        assert answer(change, "mill-a") == answer(change, "mill-z")
    with refused(403):
        live.resin.change_master_data(
            [set_row("bom", process="make paste", product="resin", role="input", fraction=2)]
        )


def test_the_commands(live, capsys):
    def command(*words):
        status, out, err = run(capsys, *words, "--data", live.data)
        assert status == 0, err
        return out

    assert "0.00 of paint is free" in command("available", "paint", "--quantity", 5)
    assert "Limited by" in command("inquire", "paint", 30)
    assert "promised for 2027-03-04T08:00" in command(
        "promise", "N", "paint", 30, "--due", "2027-03-04T08:00"
    )
    assert "Open promises: 1. Not kept: 0." in command("promises")
    assert all(word in command("pegging", "--demand", "D1") for word in ("F1", "M1", "R1", "purchase"))
    assert "oil" in command("bom", "explode", "paint") and "paint" in command("bom", "where-used", "oil")
    assert "M1" in command("actual", "late", "campaign=R1", "hours=20")
    assert "make paste-00002" in command("batch", "list", "M1")
    assert "D3" in command("batch", "trace", "make paste-00009")
    slower = ("set_row", "table=routings", "routing=via-filler-a", "cycle_time=6", "--preview")
    assert "Campaigns affected" in command("master-data", "change", *slower)
    assert "via-mill-b" in command("master-data", "show", "routings")
    status, _, err = run(capsys, "actual", "late", "campaign=R1", "hours=-1", "--data", live.data)
    assert status == 2 and "hours is -1" in err


def test_an_actual_that_is_repeated_with_its_id_counts_once(live, capsys):
    command = ("actual", "late", "campaign=R3", "hours=2", "--id", "late R3", "--data", live.data)
    assert [run(capsys, *command)[0] for _ in range(2)] == [0, 0]
    assert starts(live.admin)["R3"] == 212
