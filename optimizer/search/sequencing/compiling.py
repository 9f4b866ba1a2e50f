"""Compiles the sequencing searches before the clock runs."""

from typing import Any

from optimizer.builder.schedule import ScheduleData
from optimizer.jit import empty_tables
from optimizer.search.sequencing.activities import Project
from optimizer.search.sequencing.critical_path import TabuSearch, search_critical_path
from optimizer.search.sequencing.job_list import JobList
from optimizer.search.sequencing.line import LineProblem
from optimizer.search.sequencing.line_annealing import SublotSequence, anneal_line
from optimizer.search.sequencing.list_annealing import search_list
from optimizer.search.sequencing.pegging import PeggingTables, match_fifo
from optimizer.search.sequencing.schedule_state import SerialSchedule

ENTRY_POINTS = (match_fifo, search_list, search_critical_path, anneal_line)


def _empty(workspace: Any) -> Any:
    return workspace(empty_tables(workspace, {}))


def compile_sequencing(s: ScheduleData) -> None:
    match_fifo.compile_for(s, _empty(PeggingTables), 0)
    search_list.compile_for(s, _empty(Project), _empty(SerialSchedule), _empty(JobList), 0)
    search_critical_path.compile_for(_empty(Project), _empty(TabuSearch))
    anneal_line.compile_for(_empty(LineProblem), _empty(SublotSequence))
