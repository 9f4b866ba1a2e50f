"""The route of the nightly run."""

import asyncio
import json
from base64 import b64decode
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from agents.actors import tokens
from agents.workflows import nightly
from agents.workflows.publish import moved_since
from domain.live.errors import hour_of
from domain.model.cells import iso_moment
from domain.model.errors import Problem
from domain.model.network import Network
from domain.rolling.intake import Export
from events.schema.commands import PublishPlan, RefusedError
from events.schema.payloads import Json
from events.schema.record import digest
from events.schema.state import copy_of
from events.store import bus
from gateway.api.bodies import Label, Limits, Price, WithTokens
from gateway.api.context import TheCaller, TheDesk
from gateway.files.exports import parse_export, sent_files

router = APIRouter(tags=["nightly run"])


class NightlyRun(Limits, WithTokens):
    to: Annotated[Label | None, Field(description="The new start, or `today`; else the export's.")] = None
    files: dict[str, str] = Field(default_factory=dict, description="The export: CSV text by file name.")
    uploads: dict[str, str] = Field(
        default_factory=dict,
        description="Or any files (xlsx, ods, zip, CSV in any encoding) in base64, by name.",
    )
    search: Annotated[bool, Field(description="Without it, the plan is only repaired.")] = True
    change_price: Price = None
    preview: Annotated[bool, Field(description="Show what would change, without a search.")] = False


def _read(body: NightlyRun, network: Network) -> tuple[Export, list[Problem], str]:
    """With its warnings, and a fingerprint that is the same whichever field a CSV file came in."""
    files = sent_files(body.files, {name: _decoded(name, text) for name, text in body.uploads.items()})
    contents = {name: _text_or_digest(data) for name, data in files.items()}
    return *parse_export(files, network), digest(json.dumps(contents, sort_keys=True).encode())


def _decoded(name: str, text: str) -> bytes:
    try:
        return b64decode(text.replace("\r", "").replace("\n", ""), validate=True)
    except ValueError:
        raise RefusedError("invalid", f"uploads: {name!r} is not base64") from None


def _text_or_digest(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return digest(data)


def _new_start(network: Network, to: str | None, export: Export) -> datetime:
    """Never a number of hours, which would roll once more with each repeat."""
    if to == "today":
        return datetime.combine(datetime.now(network.clock.zone).date(), network.settings.start.timetz())
    if to is None and export.settings:
        return export.settings.start
    try:
        hour_of(network, "to", (start := iso_moment(to or "")).isoformat())
    except ValueError:
        raise RefusedError(
            "invalid",
            "to: give the new start, such as 2027-03-02T06:00 or `today`, or an export with settings",
        ) from None
    return start


@router.post("/nightly")
async def run_nightly(api: TheDesk, caller: TheCaller, body: NightlyRun) -> Json:
    """One event or none. A repeat changes nothing. 409 if a token is held, or the plan changes meanwhile."""
    caller.require_chain_planner()
    export, warnings, fingerprint = await asyncio.to_thread(_read, body, api.replica.network())
    state, start = copy_of(api.state), _new_start(api.replica.network(), body.to, export)
    if revision := nightly.was_run(state, start, fingerprint):
        return {"revision": revision, "start": start.isoformat(), "repeated": True, "published": False}
    if not body.preview:  # before the search, rather than after it
        tokens.require_free(state, tokens.not_held(state, state.plants, caller.name, body.token_hashes))
    search = body.options | ({} if body.change_price is None else {"change_price": body.change_price})
    night = await nightly.work_out(state, export, start, search if body.search and not body.preview else None)
    report = await asyncio.to_thread(night.report) | {"repeated": False, "published": not body.preview}
    report |= {"warnings": [str(warning) for warning in warnings]}
    if body.preview:
        return report | {
            "revision": state.plan_revision,
            "moved_promises": moved_since(night.before, night.model),
        }
    published = await night.stored(api.follower.log, fingerprint)
    command = PublishPlan(published, body.token_hashes, state.revision)
    answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason)
    return report | {"revision": answer["revision"], "moved_promises": published.moved_promises}
