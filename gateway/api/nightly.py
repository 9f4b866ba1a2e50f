"""The route of the nightly run."""

import asyncio
import json
from base64 import b64decode
from functools import partial
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from agents.workflows import nightly
from domain.model.errors import Problem
from domain.model.network import Network
from domain.rolling.export import Export
from events.schema.commands import RefusedError
from events.schema.payloads import Json
from events.schema.record import digest
from events.schema.state import copy_of
from events.store import bus
from gateway.api.bodies import Label, Limits, Price, Revision, WithTokens
from gateway.api.context import TheApi, TheCaller
from gateway.files.exports import parse_export, sent_files

router = APIRouter(tags=["nightly run"])


class NightlyRun(Limits, WithTokens):
    """The new start, the export and the search."""

    to: Annotated[Label | None, Field(description="The new start, or `today`; else the export's.")] = None
    files: dict[str, str] = Field(default_factory=dict, description="The export: CSV text by file name.")
    uploads: dict[str, str] = Field(
        default_factory=dict,
        description="Or any files (xlsx, ods, zip, CSV in any encoding) in base64, by name.",
    )
    search: Annotated[bool, Field(description="Without it, the plan is only repaired.")] = True
    change_price: Price = None
    preview: Annotated[bool, Field(description="Show what would change, without a search.")] = False
    allow_shrink: Annotated[
        bool, Field(description="Take an export that leaves a table under half of its rows.")
    ] = False
    base_revision: Annotated[
        Revision | None, Field(description="That of the preview; 409 if the plan has changed since.")
    ] = None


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


@router.post("/nightly")
async def run_nightly(api: TheApi, caller: TheCaller, body: NightlyRun) -> Json:
    """One event or none. A repeat changes nothing. 409 if a token is held, or the plan changes meanwhile."""
    caller.require_chain_planner()
    export, warnings, fingerprint = await asyncio.to_thread(_read, body, api.replica.network())
    search = body.options | ({} if body.change_price is None else {"change_price": body.change_price})
    job = nightly.NightlyJob(
        start=nightly.new_start(api.replica.network(), body.to, export),
        export=export,
        fingerprint=fingerprint,
        search=search if body.search else None,
        user=caller.name,
        token_hashes=body.token_hashes,
        base_revision=body.base_revision,
        preview=body.preview,
        allow_shrink=body.allow_shrink,
    )
    commit = partial(api.ask, bus.CHAIN_PLANNER, caller=caller, reason=body.reason)
    report = await nightly.run(api.follower.log, copy_of(api.state), job, commit)
    if not report["repeated"]:
        report["warnings"] = [*map(str, warnings), *report["warnings"]]
    return report
