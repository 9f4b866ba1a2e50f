"""The record of edits since the last commit, by which `edits.roll_back` undoes them."""

from optimizer.builder.schedule import JournalEntry, ScheduleData
from optimizer.builder.tracks import push
from optimizer.jit import compiled

ADDED, REMOVED, BOOKED, WENT_STALE, PRICED = range(5)


@compiled
def note(s: ScheduleData, kind: int, subject: int) -> JournalEntry:
    entry = s.journal[push(s.journal_stack)]
    entry.kind, entry.subject = kind, subject
    return entry
