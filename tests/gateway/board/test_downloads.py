import io

import httpx
import openpyxl

from domain.live.edited_plan import same_plan
from gateway.files import read_plan
from tests.chain import chain_network, chain_plan


def workbook(live, user):
    headers = {"Authorization": f"Bearer {live.keys[user]}"}
    answer = httpx.get(f"{live.url}/api/board/plan.xlsx", headers=headers, timeout=120, trust_env=False)
    return answer.raise_for_status().content


def test_a_chain_planners_workbook_is_the_plan_and_others_see_their_own_plants(live, tmp_path):
    (file := tmp_path / "plan.xlsx").write_bytes(workbook(live, "chain"))
    assert same_plan(read_plan(file, chain_network()), chain_plan())
    texts = {
        user: str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook(live, user)))])
        for user in ("resin", "paint", "viewer")
    }
    assert [user for user, text in texts.items() if "reactor" in text] == ["resin"]
