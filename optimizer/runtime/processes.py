"""Ending child processes without being cut short."""

import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

import psutil

T = TypeVar("T")
_WAKE_SECONDS = 0.2
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def end(processes: Sequence[psutil.Process], grace_seconds: float = 0) -> None:
    """Returns once they are gone. psutil compares start times, so a reused id is never signalled."""
    deadline = time.monotonic() + grace_seconds
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
            process.resume()  # a paused process would not hear it
    while living := [process for process in processes if is_alive(process)]:
        if time.monotonic() >= deadline:
            for process in living:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        time.sleep(0.01)


def wakeful_result(future: "Future[T]") -> T:
    """A signal that reaches another thread does not wake this one, which alone can run its handler."""
    while not wait([future], _WAKE_SECONDS).done:
        pass
    return future.result()


@contextmanager
def signals_held() -> Iterator[None]:
    """A signal to stop takes effect only after the block, which also cannot change its handler."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number, handler in handlers.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for waiting in received:
            signal.raise_signal(waiting)


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """By default the signal ends Python without running any `finally`."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
