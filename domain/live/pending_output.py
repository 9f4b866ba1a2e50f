"""The output of a closed campaign that is not in the initial stock: in its vessel, or awaiting release.

The rules know a vessel that is full at hour 0 as a fixed campaign that ends then. So the contents get a
campaign of their own, which draws nothing and takes no time, since its facilities may be closed at hour 0.
"""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from domain.live.as_run import as_run_rows, rows_about
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import BomLine, FixedCampaign, Receipt, Routing, Row
from domain.rules.timing import TimedCampaign
from domain.tracing.batches import is_full_vessel

INSTANT = TIME_TOLERANCE / 5
_MARK = " (held)"


def vessel_name(campaign: TimedCampaign) -> str:
    return campaign.name if is_full_vessel(campaign) else campaign.name + _MARK


def vessel_rows(
    network: Network, campaign: TimedCampaign, contents: Mapping[str, float], *, has_cleanup: bool
) -> tuple[Routing, list[tuple[str, Row]]]:
    """The as-run routing of what is left in a campaign's facilities, and all rows that it needs."""
    nothing = [
        "flow_time",
        "unit_time",
        "setup_time",
        "setup_cost",
        "batch_cost",
        "unit_cost",
        "campaign_cost",
    ]
    nothing += [] if has_cleanup else ["cleanup_time", "cleanup_cost"]
    cells = dict.fromkeys(nothing, 0.0) | {
        "first_cycles": (INSTANT,),
        "batch_size": campaign.batch_size,
        "min_batch_size": None,
    }
    own, rows = as_run_rows(network, campaign.routing, vessel_name(campaign), cells)
    recipe = [
        BomLine(process=own.process, product=name, role="output", fraction=left / own.batch_size, stays=True)
        for name, left in contents.items()
    ]
    return own, [*(row for row in rows if row[0] != "bom"), *(("bom", line) for line in recipe)]


def awaiting_release(network: Network, campaign: TimedCampaign, cut: float) -> Iterator[Receipt]:
    """The output of a finished campaign that arrives from the cut on."""
    for line in campaign.outputs:
        for hour in campaign.stock_times(line) if line.release_time and line.fraction else ():
            if hour >= cut - TIME_TOLERANCE:
                yield Receipt(
                    product=line.product,
                    site=network.site(line.product, campaign.plant),
                    quantity=campaign.batch_quantity(line),
                    time=hour,
                    source="campaign",
                    reference=campaign.name,
                )


def correct_pending_output(model: LiveModel, before: TimedCampaign, after: TimedCampaign) -> None:
    """After a report on a closed campaign. One that is back in the plan yields its own output again."""
    network, name = model.network, before.name
    is_back = name in model.campaigns
    old = [row for row in network.tables.receipts if (row.source, row.reference) == ("campaign", name)]
    was, now = (list(awaiting_release(network, campaign, 0.0)) for campaign in (before, after))
    if is_back or was != now:
        for row in old:
            model.edit_row(row_edit("receipts", row, None))
        for row in () if is_back else now:
            model.edit_row(row_edit("receipts", None, row))
    vessel = model.schedule.campaigns.get(name + _MARK)
    if vessel and is_back:
        _return_contents(model, vessel, after)
    elif vessel:
        for line in vessel.outputs:
            gain = after.yielded(line.product) / after.batches - before.yielded(line.product) / before.batches
            if (fraction := max(0.0, line.fraction + gain / vessel.batch_size)) != line.fraction:
                model.edit_row(row_edit("bom", line, line.model_copy(update={"fraction": fraction})))


def _return_contents(model: LiveModel, vessel: TimedCampaign, campaign: TimedCampaign) -> None:
    """The campaign holds its facilities for as long as the full vessel did."""
    network = model.network
    rows: list[tuple[str, Row]] = [*rows_about(network, [vessel.routing])]
    fixed: list[FixedCampaign] = [row for row in network.tables.fixed if row.campaign == vessel.name]
    model.put(vessel.name, None)
    model.displaced.pop(vessel.name, None)
    for table, row in [*(("fixed", row) for row in fixed), *rows]:
        model.edit_row(row_edit(table, row, None))
    hold = max(0.0, vessel.emptied - campaign.end)
    model.put(campaign.name, replace(model.campaigns[campaign.name], hold=hold))
