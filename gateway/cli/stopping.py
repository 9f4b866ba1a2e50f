"""How the commands that run until they are stopped come to their end."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.cli import console
from optimizer.runtime.processes import STOP_SIGNALS

_LOST_STATUS = 3


def ignore_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)


def _interrupt(*_: object) -> None:
    ignore_signals()  # a second signal must not cut the stop short
    raise KeyboardInterrupt


@contextmanager
def until_stopped() -> Iterator[None]:
    """A signal ends the block quietly. A lost cluster ends the process, for a supervisor to start it anew."""
    from optimizer.runtime.ray_folder import ClusterLostError

    try:
        for number in STOP_SIGNALS:
            under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if not under_nohup:
                signal.signal(number, _interrupt)
        yield
    except KeyboardInterrupt:
        pass
    except ClusterLostError as error:
        console.error(error)
        os._exit(_LOST_STATUS)  # Ray's exit handler would wait for what is gone
