"""Gives an agent a process of its own as a Ray actor, which is started again if it dies or freezes."""

import asyncio
import logging
import os
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.actors.agent import Build, run_agent
from agents.logs import log_to
from domain.model.errors import InputError
from events.store.server import Address
from optimizer.runtime.ray_runtime import ray

_logger = logging.getLogger(__name__)
_PAUSE_AFTER_FAILED_START = 2
_FROZEN_SECONDS = 10  # long enough that a machine under load does not lose healthy agents


class AgentActor:
    """A restart runs only `__init__`, so that is where the agent starts."""

    def __init__(self, address: Address, build: Build, log_file: Path | None) -> None:
        self._started: Future[Exception | None] = Future()
        threading.Thread(target=self._live, args=(address, build, log_file), daemon=True).start()

    def _live(self, address: Address, build: Build, log_file: Path | None) -> None:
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

    def pulse(self) -> None:
        """Answered beside the agent's thread, so also while that is busy."""

    def lifetime(self) -> None:
        """Fails when this process ends, and so tells it from its successor."""
        threading.Event().wait()


class RunningAgent:
    """Needs a running event loop."""

    def __init__(self, address: Address, build: Build, log_file: Path | None) -> None:
        actor_class: Any = ray.remote(AgentActor)
        options = actor_class.options(num_cpus=0, max_restarts=-1, max_task_retries=-1, max_concurrency=4)
        self._handle = options.remote(address, build, log_file and log_file.absolute())
        self._watch = asyncio.create_task(self._replace_when_frozen())

    async def process_id(self) -> int:
        """Waits until the agent takes requests."""
        outcome: int | InputError = await self._handle.ready.remote()
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    async def _replace_when_frozen(self) -> None:
        while True:
            with suppress(InputError, ray.exceptions.RayError):  # Ray starts it again by itself
                lifetime = self._handle.lifetime.options(max_task_retries=0).remote().future()
                process = await self.process_id()  # a start may take any time
                if await self._freezes(lifetime):
                    _logger.warning("Process %d is frozen, and is replaced", process)
                    ray.kill(self._handle, no_restart=False)
            await asyncio.sleep(1)

    async def _freezes(self, lifetime: "Future[None]") -> bool:
        """False if the process ends instead."""
        pulse, silence = None, 0
        while not lifetime.done():
            if pulse is None or pulse.done():
                pulse, silence = self._handle.pulse.remote().future(), 0
            elif silence >= _FROZEN_SECONDS:
                return True
            await asyncio.sleep(1)
            silence += 1  # counted, not timed, so that a pause of this process is not held against the agent
        return False

    def stop(self) -> None:
        self._watch.cancel()
        ray.kill(self._handle)
