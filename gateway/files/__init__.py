"""Networks and plans as folders of files."""

from gateway.files.network_files import read_network, write_network
from gateway.files.plan_reader import read_plan
from gateway.files.plan_writer import write_plan

__all__ = ["read_network", "read_plan", "write_network", "write_plan"]
