from playwright.sync_api import expect

from tests.chain import PAINT, RESIN
from tests.live_cluster import commit, move


def test_the_overview_says_how_good_the_plan_is_as_the_data_changes(live, sign_in):
    line = sign_in("viewer", "overview").main.get_by_role("status")
    expect(line).to_contain_text("plan is")
    expect(line).not_to_contain_text("Working out")
    before = live.viewer.call("GET", "/board/bound")
    assert 60 <= before["lower_bound"] < live.admin.plan()["cost"]  # each stage has a campaign
    expect(line).to_have_text(before["quality"][0])

    commit(live.resin, RESIN, move("R1", 30))
    expect(line).to_contain_text("A plan that breaks a rule cannot be compared")
    assert live.viewer.call("GET", "/board/bound")["lower_bound"] == before["lower_bound"]

    commit(live.resin, RESIN, move("R1", 10))
    commit(live.chain, PAINT, *({"type": "cancel_demand", "demand": f"D{n}"} for n in (1, 2, 3)))
    expect(line).to_have_text("The lower bound is too weak to tell how good this plan is.")


def test_a_method_gives_its_proof_or_its_reason_to_refuse(live, sign_in):
    chain = sign_in("chain", "optimize")
    chain.enter(Method="blocks")
    chain.press("Start")
    expect(chain.main).to_contain_text("block planning has one stage")

    commit(live.chain, PAINT, *({"type": "cancel_demand", "demand": f"D{n}"} for n in (1, 2, 3)))
    chain.enter(Method="exact", Seconds=600)
    chain.press("Start")
    chain.page.get_by_role("button", name="Discard").wait_for(timeout=600_000)  # the first search compiles
    expect(chain.main).to_contain_text("This plan is the best possible.")
    chain.press("Discard")
    expect(chain.main.locator(".tile").first).to_contain_text("Cancelled")
