"""Solves an integer program in a process of its own, which can be ended at any moment.

HiGHS asks whether to stop only between its steps, and on a large program one step can take minutes.
"""

import math
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any

from optimizer.mip.program import Answer, Program, Variable
from optimizer.mip.time_limit import TimeLimit

_POLL_SECONDS = 0.05
_Message = tuple[bool, Answer]  # whether it is the last, and the news


def solve_promptly(
    program: Program,
    seconds: float,
    should_stop: Callable[[], bool],
    on_news: Callable[[Answer], None] = lambda _: None,
    start: Mapping[Variable, float] | None = None,
    max_in_process: int = 20_000,
    **settings: Any,
) -> Answer:
    """In this process, if it has so few variables that HiGHS's steps are short."""
    if len(program.costs) <= max_in_process:
        return program.solve(
            seconds, start=start, should_stop=should_stop, on_solution=on_news, on_bound=on_news, **settings
        )
    return solve_apart(program, TimeLimit(seconds, should_stop).is_over, on_news, start, **settings)


def solve_apart(
    program: Program,
    should_stop: Callable[[], bool],
    on_news: Callable[[Answer], None],
    start: Mapping[Variable, float] | None = None,
    **settings: float | str | bool,
) -> Answer:
    """`on_news` hears of solutions and bounds. If the process dies, the answer is its best so far."""
    best = Answer("stopped", None, math.inf, -math.inf)
    messages: SimpleQueue[_Message | None] = SimpleQueue()
    # A session of its own keeps Ctrl-C from it, and -P keeps the user's folder off its path.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
        bufsize=0,
    ) as child:
        talk = Thread(target=_converse, args=(child, (program, start, settings), messages))
        talk.start()
        try:
            while not should_stop():
                with suppress(Empty):
                    if (message := messages.get(timeout=_POLL_SECONDS)) is None:
                        break
                    is_last, news = message
                    if is_last:
                        return news
                    best = replace(best, bound=news.bound, nodes=news.nodes) if news.values is None else news
                    on_news(news)
        finally:
            child.kill()
            talk.join()
    return best


def _converse(child: Any, task: object, messages: SimpleQueue[_Message | None]) -> None:
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        with open(child.stdin.fileno(), "wb", closefd=False) as pipe:
            pickle.dump(task, pipe)
        with open(child.stdout.fileno(), "rb", closefd=False) as answers:
            while True:
                messages.put(pickle.load(answers))
    messages.put(None)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _serve(pipe: IO[bytes]) -> None:
    def send(news: Answer, *, is_last: bool = False) -> None:
        pickle.dump((is_last, news), pipe)
        pipe.flush()

    program, start, settings = pickle.load(sys.stdin.buffer)
    Thread(target=_end_with_parent, daemon=True).start()
    send(program.solve(start=start, on_solution=send, on_bound=send, **settings), is_last=True)


if __name__ == "__main__":
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever HiGHS prints stays out of the answers
    _serve(answers)
