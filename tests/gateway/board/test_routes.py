import io
import re
import zipfile

import httpx
import pytest

from gateway.board.site import SignInLink
from tests.chain import FACILITIES, PAINT, PASTE, RESIN
from tests.live_cluster import commit, downtime, move


def read(live, user, path, **query):
    headers = {"Authorization": f"Bearer {live.keys[user]}"}
    return httpx.get(
        f"{live.url}/api/board/{path}", params=query, headers=headers, timeout=120, trust_env=False
    )


def unzipped(answer):
    archive = zipfile.ZipFile(io.BytesIO(answer.content))
    return "".join(archive.read(name).decode() for name in archive.namelist())


@pytest.fixture
def held_up(live):
    """D1 is late, since both reactors are down."""
    commit(
        live.resin, RESIN, *(downtime(name, 0, 50) for name in FACILITIES[RESIN]), reason="reactor-a leaks"
    )
    commit(live.paste, PASTE, move("M1", 60))
    commit(live.paint, PAINT, move("F1", 70))
    commit(live.paste, PASTE, move("M1", 55))
    commit(live.paint, PAINT, move("F1", 60))
    return live


@pytest.mark.parametrize("user", ["paint", "viewer"])
def test_no_route_names_another_plants_facilities_or_routings(held_up, user):
    def everything(user):
        answers = [read(held_up, user, path) for path in ("gantt", "overview", "supply", "trail")]
        answers += [
            read(held_up, user, "gantt", at=held_up.base),
            read(held_up, user, "stock", product="resin"),
        ]
        answers += [read(held_up, user, "chain", campaign="R1"), read(held_up, user, "chain", demand="D1")]
        return [a.raise_for_status().text for a in answers] + [unzipped(read(held_up, user, "plan.zip"))]

    assert sum("reactor" in text for text in everything("resin")) == 7
    assert re.findall(r".{0,200}(?:reactor|mill).{0,200}", "\n".join(everything(user))) == []
    assert read(held_up, user, "trail", text="reactor").json()["events"] == []
    assert "is held up in Resin/North" in read(held_up, user, "chain", demand="D1").text
    assert read(held_up, user, "tables.zip").status_code == 403


def test_the_chain_of_a_campaign_runs_both_ways_and_leaves_other_waves_out(live):
    chain = read(live, "paste", "chain", campaign="M2").json()
    assert (sorted(chain["campaigns"]), chain["demands"]) == (["F2", "M2", "R2"], ["D2"])
    assert chain["sources"] == [{"kind": "campaign", "name": "R2", "product": "resin", "quantity": 20}]
    assert [batch["end"] for batch in chain["batches"]] == [125, 130]


def test_the_overview_and_the_stock_curve_follow_the_plan(live):
    overview = read(live, "resin", "overview").json()
    assert dict(overview["costs"]) == pytest.approx({"run": 180, "holding": live.admin.plan()["cost"] - 180})
    assert [(use["facility"], use["utilisation"]) for use in overview["facilities"]] == [
        ("reactor-a", 30 / 600)
    ]
    assert overview["purchases"] == [{"product": "oil", "order_by": 10, "needed": 10, "quantity": 60}]
    levels = read(live, "resin", "stock", product="resin").json()["levels"]
    assert levels[:4] == [[0, 0], [15, 10], [20, 10], [25, 0]]


def test_the_trail_is_paged_newest_first(live):
    first = read(live, "chain", "trail", limit=2).json()["events"]
    second = read(live, "chain", "trail", limit=2, before=first[-1]["revision"]).json()["events"]
    assert [event["revision"] for event in first + second] == [first[0]["revision"] - n for n in range(4)]


def test_what_is_not_there_is_named(live):
    assert "no product called 'tar'" in read(live, "chain", "stock", product="tar").json()["detail"]
    assert read(live, "chain", "chain", campaign="X").status_code == 404
    assert read(live, "chain", "gantt", at=10**9).status_code == 404
    assert httpx.get(f"{live.url}/board/site.py").status_code == 404
    assert httpx.get(f"{live.url}/api/board/gantt").status_code == 401


def test_a_sign_in_link_needs_its_code_and_expires():
    fresh, old = SignInLink("key"), SignInLink("key", seconds=-1)
    assert fresh.key_for(fresh.at("").removeprefix("/#code=")) == "key"
    assert fresh.key_for("another code") is None
    assert old.key_for(old.at("").removeprefix("/#code=")) is None
