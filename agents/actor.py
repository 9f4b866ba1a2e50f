"""Gives an agent a process of its own as a Ray actor, which Ray starts again if it dies."""

import asyncio
import logging
import os
import threading
import time
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from agents.agent import Build, run_agent
from agents.logs import log_to
from domain.errors import InputError
from events.server import Address
from optimizer.ray_runtime import ray

_logger = logging.getLogger(__name__)
_PAUSE_AFTER_FAILED_START = 5


class AgentActor:
    """A restart runs only `__init__`, so that is where the agent starts."""

    def __init__(self, address: Address, build: Build, log_file: Path) -> None:
        self._started: Future[Exception | None] = Future()
        threading.Thread(target=self._live, args=(address, build, log_file), daemon=True).start()

    def _live(self, address: Address, build: Build, log_file: Path) -> None:
        with log_to(log_file):
            try:
                asyncio.run(run_agent(address, build, lambda: self._started.set_result(None)))
            except Exception as error:
                if not threading.main_thread().is_alive():
                    return  # Ray is ending the process, as when the agent's plant is gone
                _logger.exception("An agent stopped")
                if not self._started.done():
                    self._started.set_result(error)
                    time.sleep(_PAUSE_AFTER_FAILED_START)
        os._exit(1)

    def ready(self) -> int | InputError:
        """The process id, or what is wrong with the log."""
        failure = self._started.result()
        if failure is None or isinstance(failure, InputError):
            return failure or os.getpid()
        raise failure


class RunningAgent:
    def __init__(self, address: Address, build: Build, log_file: Path) -> None:
        actor_class: Any = ray.remote(AgentActor)
        options = actor_class.options(num_cpus=0, max_restarts=-1, max_task_retries=3)
        self._handle = options.remote(address, build, log_file.absolute())

    async def process_id(self) -> int:
        """Waits until the agent takes requests."""
        outcome: int | InputError = await self._handle.ready.remote()
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def stop(self) -> None:
        ray.kill(self._handle)
