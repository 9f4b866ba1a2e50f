"""Events that say nothing, chained as a log."""

from datetime import UTC, datetime

from events.schema.payloads import AcceptanceSet
from events.schema.record import NO_HASH, Event, seal


def record_after(previous, fact=None, reason=""):
    revision, head = (previous.event.revision + 1, previous.hash) if previous else (1, NO_HASH)
    fact = fact or AcceptanceSet(revision % 2 == 0)
    return seal(
        Event(revision=revision, previous=head, time=datetime.now(UTC), user="u", reason=reason, fact=fact)
    )


def chain_of(count):
    records = [record_after(None)]
    while len(records) < count:
        records.append(record_after(records[-1]))
    return records
