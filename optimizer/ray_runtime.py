"""The one place that imports and starts Ray, so that it stays on loopback.

Left alone, Ray learns its address by contacting a public resolver, listens on that address, and asks
cloud metadata services. Import `ray` from this module, never directly.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

# Ray reads these on import, and its child processes inherit them.
os.environ.update(
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # keeps 127.0.0.1 as the node's address on Linux too
    RAY_USAGE_STATS_ENABLED="0",
    RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",  # else `uv run` uploads the folder and builds a second environment
    RAY_ENABLE_AUTO_CONNECT="0",  # else a call made before the start would start Ray with its defaults
    RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO="0",
)

import ray
from ray._private import worker
from ray._private.node import Node

__all__ = ["local_ray", "ray"]

_OBJECT_STORE_BYTES = 512 * 2**20


def _start() -> None:
    # The API server asks the metadata addresses even with the dashboard off, and has no switch.
    Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]
    # Ray prints its own notices, such as how many processes it has started, into the command's output.
    worker.print_to_stdstream = lambda notice, **_: logging.getLogger(__name__).info("%s", notice["lines"])
    ray.init(
        address="local",
        num_gpus=0,
        resources={"TPU": 0},  # else Ray asks a metadata address whether there is one
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        logging_level=logging.ERROR,
        log_to_driver=False,
        _node_ip_address="127.0.0.1",
    )


@contextmanager
def local_ray() -> Iterator[None]:
    """Ray for the length of the block. One that is already running is used, and left running."""
    if ray.is_initialized():
        yield
        return
    try:
        _start()
        yield
    finally:
        ray.shutdown()
