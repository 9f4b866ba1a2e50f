"""In the plan, R1 runs from hour 10 to 20, M1 from 20 and F1 from 30; the next waves are 100 hours on."""

import pytest
from playwright.sync_api import expect

from tests.browser import publish
from tests.chain import PASTE, RESIN, chain_network, chain_plan
from tests.live_cluster import commit, downtime, eventually, move, starts


def campaign(live, name):
    return next(row for row in live.admin.plan()["campaigns"] if row["campaign"] == name)


def test_one_planners_drag_ripples_to_another_and_the_chain_planner_repairs_it(live, sign_in):
    resin, paste = sign_in("resin"), sign_in("paste", "inbox")
    expect(paste.main).to_contain_text("No conflicts")

    resin.grab("R1")
    resin.pull(hours=20)
    expect(resin.verdict).to_contain_text("Tue 2 Mar 2027, 06:00")
    expect(resin.verdict).to_contain_text("Fits. Cost")
    expect(resin.verdict).to_contain_text(f"2 campaigns in {PASTE}, Paint > 100% short of material; 1 demand")
    assert starts(live.admin)["R1"] == 10
    resin.drop()
    resin.saved()
    assert starts(live.admin)["R1"] == 30

    expect(paste.main).to_contain_text("M1 lacks 20 of resin from 2027-03-01 20:00")
    paste.open("supply")
    expect(paste.page.locator(".link.hit text")).to_have_text(["▲ paste", "▲ resin"])
    expect(paste.main.get_by_role("row").filter(has_text="M1")).to_contain_text("15 h")

    chain = sign_in("chain", "inbox")
    chain.press("Repair across plants")
    repair = chain.main.get_by_role("article").filter(has_text="chain-planner agent")
    repair.get_by_text("Preview on the chart").click()
    expect(chain.verdict).to_contain_text("disturbed")
    chain.press("Accept")

    expect(paste.main).to_contain_text("No campaign lacks material")
    expect(resin.page.locator(".status")).not_to_contain_text("conflict")
    assert live.admin.plan()["conflicts"] == []


def test_a_refused_drop_says_why_offers_the_nearest_slot_and_is_undone(live, sign_in):
    paste = sign_in("paste")
    paste.grab("M1", zoom="All")
    paste.pull(hours=97)
    expect(paste.verdict).to_contain_text("Does not fit")
    paste.drop()
    expect(paste.verdict).to_contain_text("M2")
    assert starts(live.admin)["M1"] == 20

    paste.verdict.get_by_role("button", name="Take the nearest slot: Fri 5 Mar 2027, 14:00").click()
    paste.saved()
    assert starts(live.admin)["M1"] == 110
    paste.press("Undo")
    eventually(lambda: starts(live.admin)["M1"] == 20)


def test_a_campaign_is_dragged_onto_another_routing_and_resized(live, sign_in):
    resin = sign_in("resin")
    resin.grab("R1")
    resin.pull(hours=0, rows=1)
    expect(resin.verdict).to_contain_text("Fits. Cost +500. No ripple.")
    resin.drop()
    resin.saved()
    resin.grab("R1", by_its_end=True)
    resin.pull(hours=10)
    resin.drop()
    eventually(lambda: campaign(live, "R1")["batches"] == 4)
    assert campaign(live, "R1").items() >= {"routing": "via-reactor-b", "start_hour": 10}.items()


def test_the_same_edits_work_from_the_keyboard(live, sign_in):
    resin = sign_in("resin")
    resin.chart.focus()
    resin.keys("ArrowDown", "ArrowRight")
    expect(resin.panel.get_by_role("heading", level=2)).to_contain_text("R2")
    resin.keys(
        "Shift+ArrowUp", "Shift+ArrowLeft", "]", "Escape", "Shift+ArrowUp", "Shift+ArrowRight", "r", "]"
    )
    expect(resin.verdict).to_contain_text("Fits")
    resin.keys("Enter")
    resin.saved()
    assert (
        campaign(live, "R2").items() >= {"routing": "via-reactor-b", "start_hour": 87, "batches": 3}.items()
    )
    resin.keys("Control+z")
    eventually(lambda: campaign(live, "R2")["routing"] == "via-reactor-a")


def test_a_drag_of_no_length_changes_nothing(live, sign_in):
    revision = commit(live.resin, RESIN, move("R1", 9.4321))["revision"]
    resin = sign_in("resin")
    resin.grab("R1")
    resin.pull(hours=12)
    expect(resin.verdict).to_contain_text("Fits")
    resin.pull(hours=0)
    expect(resin.verdict).to_contain_text("No change")
    resin.drop()
    expect(resin.verdict).to_have_count(0)
    assert live.admin.plan()["revision"] == revision


@pytest.fixture
def clock_change(live):
    """R1 starts on Saturday at 10:00, and the clocks go forward in the night after it."""
    network = chain_network()
    settings = network.settings.model_copy(update={"start": network.settings.start.replace(day=27)})
    publish(live, network.replace(settings=settings), chain_plan())


def test_a_drag_to_16_00_across_a_clock_change_is_16_00_after_reloading(live, clock_change, sign_in):
    resin = sign_in("resin")
    resin.grab("R1")
    resin.pull(hours=29.2)
    resin.drop()
    resin.saved()
    resin.page.reload()
    expect(resin.panel).to_contain_text("Sun 28 Mar 2027, 16:00")
    assert starts(live.admin)["R1"] == 39


def test_a_shift_by_a_day_across_a_clock_change_keeps_the_time_of_day(live, clock_change, sign_in):
    resin = sign_in("resin")
    resin.find("R1")
    resin.keys("Shift+ArrowDown", "Enter")
    resin.saved()
    expect(resin.panel).to_contain_text("Sun 28 Mar 2027, 10:00")
    assert starts(live.admin)["R1"] == 33


def test_a_weekly_stop_keeps_its_time_of_day_after_a_clock_change(live, clock_change, sign_in):
    stop = downtime("reactor-a", "2027-03-27T22:00", "2027-03-27T23:00") | {"repeat": "weekly"}
    commit(live.resin, RESIN, stop)
    resin = sign_in("resin")
    resin.find("R2")
    resin.enter(Start="2027-04-03T20:00")
    expect(resin.verdict).to_contain_text("from 2027-04-03 22:00 to 2027-04-03 23:00")


def test_a_token_is_shown_to_all_and_keeps_others_from_writing(live, sign_in):
    paste, chain = sign_in("paste"), sign_in("chain")
    token = chain.page.locator(".token").filter(has=chain.page.get_by_text(PASTE, exact=True))
    paste.press(f"Take the token of {PASTE}")
    expect(token).to_contain_text("paste")

    chain.find("M1")
    chain.keys("Shift+ArrowRight")
    expect(chain.verdict).to_contain_text(f"paste holds the token of {PASTE}")
    chain.keys("Enter")
    expect(chain.verdict).to_contain_text("Not saved")
    assert starts(live.admin)["M1"] == 20

    paste.page.reload()
    paste.press(f"Release the token of {PASTE}")
    expect(token).to_contain_text("free")
    chain.keys("Enter")
    chain.saved()
    assert starts(live.admin)["M1"] == 21


def test_an_edit_begun_before_anothers_change_does_not_overwrite_it(live, sign_in):
    resin = sign_in("resin")
    resin.find("R1")
    resin.keys("Shift+ArrowLeft")
    commit(live.chain, RESIN, move("R1", 2))
    expect(resin.panel).to_contain_text("Mon 1 Mar 2027, 02:00")
    resin.keys("Enter")
    expect(resin.verdict).to_contain_text("Not saved")
    assert starts(live.admin)["R1"] == 2


def test_a_lost_connection_is_shown_and_the_page_catches_up(live, sign_in):
    paste = sign_in("paste", "inbox")
    paste.page.context.set_offline(True)
    expect(paste.page.get_by_text("Connection lost")).to_be_visible()
    commit(live.resin, RESIN, move("R1", 30))
    expect(paste.main).to_contain_text("No conflicts")
    paste.page.context.set_offline(False)
    expect(paste.main).to_contain_text("M1 lacks 20 of resin")
    expect(paste.page.get_by_text("Connection lost")).to_be_hidden()
