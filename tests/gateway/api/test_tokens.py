from concurrent.futures import ThreadPoolExecutor

from gateway.client import ApiError
from tests.chain import PAINT, PASTE, PLANTS, RESIN
from tests.live_cluster import eventually, move, refused, starts


def test_of_50_racing_requests_one_wins(live):
    def take(client):
        try:
            client.take_token(RESIN)
        except ApiError as error:
            return error.status
        return 200

    with ThreadPoolExecutor(50) as pool:
        statuses = list(pool.map(take, [live.resin, live.chain] * 25))
    assert sorted(statuses) == [200] + [409] * 49
    assert sum(event["fact"]["type"] == "token.granted" for event in live.admin.history(live.base)) == 1


def test_a_replaced_holder_cannot_write(live):
    old = live.resin.take_token(RESIN)["token"]
    live.admin.revoke_token(RESIN, "Gone home")
    new = live.resin.take_token(RESIN)["token"]
    with refused(409, "no current token"):
        live.resin.change(RESIN, [move("R1", 5)], token=old, base_revision=live.base)
    for use in (live.resin.renew_token, live.resin.release_token):
        with refused(409):
            use(RESIN, old)
    assert starts(live.resin)["R1"] == 10
    live.resin.change(RESIN, [move("R1", 5)], token=new, base_revision=live.base)
    assert starts(live.resin)["R1"] == 5


def test_a_token_serves_only_its_holder_and_its_plant(live):
    token = live.chain.take_token(RESIN)["token"]
    with refused(409):
        live.resin.change(RESIN, [move("R1", 5)], token=token, base_revision=live.base)
    with refused(409):
        live.chain.change(PASTE, [move("M1", 19)], token=token, base_revision=live.base)
    with refused(409):
        live.chain.call("POST", "/plants/%2E%2E/changes", changes=[move("M1", 19)], base_revision=live.base)


def test_a_lease_expires_as_an_event_and_renewal_sets_its_end(live):
    taken = live.paste.take_token(PASTE, ttl_seconds=600)
    assert live.paste.renew_token(PASTE, taken["token"], ttl_seconds=0.05)["expires"] < taken["expires"]
    expiry = eventually(
        lambda: [e for e in live.admin.history(live.base) if e["fact"]["type"] == "token.expired"]
    )
    assert expiry[0]["cause"] == taken["revision"]
    with refused(409):
        live.paste.change(PASTE, [move("M1", 19)], token=taken["token"], base_revision=live.base)
    assert live.chain.take_token(PASTE)["plants"] == [PASTE]


def test_models_take_their_tokens_all_or_none(live):
    upper = live.chain.open_model("upper", [RESIN, PASTE])["model"]
    lower = live.chain.open_model("lower", [PAINT, PASTE])["model"]
    assert {upper, lower} <= {model["model"] for model in live.chain.models()}
    with live.chain.holding(upper), refused(409, "chain holds the token"):
        try:
            live.chain.take_token(lower)
        finally:
            holders = [plant["holder"] for plant in live.viewer.plants()]
    assert dict(zip(PLANTS, holders, strict=True)) == {RESIN: "chain", PASTE: "chain", PAINT: None}
    live.chain.close_model(lower)
    with refused(404):
        live.chain.take_token(lower)


def test_bad_requests_name_their_cause(live):
    with refused(404, "did you mean"):
        live.admin.take_token("Paint > 10%")
    with refused(422, "ttl_seconds"):
        live.admin.take_token(PAINT, ttl_seconds=-1)
