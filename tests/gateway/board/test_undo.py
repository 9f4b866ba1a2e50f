from playwright.sync_api import expect

from tests.chain import RESIN
from tests.live_cluster import commit, eventually, move, starts


def named(window, verb):
    return window.page.locator(f"#{verb}-name")


def test_undo_names_and_takes_back_the_last_change_of_any_kind(live, sign_in):
    chain = sign_in("chain")
    chain.grab("R1")
    chain.pull(hours=20)
    expect(chain.verdict).to_contain_text("Leaves 1 conflict.")
    chain.drop()
    expect(named(chain, "undo")).to_have_text("the move of R1")

    chain.open("inbox")
    chain.press("Repair across plants")
    repair = chain.main.get_by_role("article").filter(has_text="chain-planner agent")
    expect(repair).to_contain_text("Leaves no conflict.")
    repair.get_by_role("button", name="Accept").click()
    expect(named(chain, "undo")).to_contain_text("the acceptance of proposal")

    chain.open("promise")
    chain.enter(Product="paint", Quantity=30)
    chain.press("Ask")
    chain.enter(Order_number="<b>N</b>")
    chain.press("Confirm the order")
    expect(named(chain, "undo")).to_have_text("the promise of <b>N</b>")
    chain.page.reload()
    chain.press("Undo")
    expect(named(chain, "redo")).to_have_text("the promise of <b>N</b>")
    assert (live.chain.promises(), starts(live.chain)["R1"]) == ([], 30)

    chain.press("Undo")
    expect(named(chain, "undo")).to_have_text("the move of R1")
    expect(chain.page.locator(".toast")).to_contain_text("Leaves 1 conflict.")
    expect(chain.page.locator(".toast")).not_to_contain_text("No ripple")
    chain.keys("Control+Shift+Z")
    expect(chain.page.locator(".toast")).to_contain_text("Redone: the acceptance")
    chain.press("Redo")
    expect(chain.page.get_by_role("button", name="Redo")).to_be_disabled()
    assert (len(live.chain.promises()), live.chain.plan()["conflicts"]) == (1, [])


def test_a_night_is_reverted_from_the_history_after_a_question(live, sign_in):
    night = live.admin.nightly("2027-03-02T02:00", search=False)["revision"]
    chain, questions = sign_in("chain", "history"), []
    chain.page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    chain.press(f"Revert revision {night}")
    expect(named(chain, "redo")).to_contain_text("the nightly run to 2027-03-02")
    assert questions[0].startswith(f"Revert revision {night}? Cost +")
    assert live.admin.plan()["start"].startswith("2027-03-01")


def test_a_form_asks_again_when_its_preview_no_longer_holds(live, sign_in):
    paste = sign_in("paste", "breakdown")
    paste.enter(Down_from="2027-03-01T18:00", Until="2027-03-01T23:00", Work_in_its_way="false")
    paste.press("Preview")
    expect(paste.main).to_contain_text("What would happen")
    revision = commit(live.resin, RESIN, move("R2", 140))["revision"]
    paste.press("Report the breakdown")
    expect(paste.main).to_contain_text("Nothing was saved yet")
    assert live.admin.plan()["revision"] == revision
    paste.press("Report the breakdown")
    eventually(lambda: starts(live.admin)["M1"] == 23)
