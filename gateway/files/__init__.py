"""Networks and plans as CSV files, zip files and workbooks: reading them, and writing them.

It may import `domain`, `optimizer.options` and `gateway.reports`.
"""

from gateway.files.network_files import read_network, write_network
from gateway.files.plan_reader import read_plan
from gateway.files.plan_writer import write_plan

__all__ = ["read_network", "read_plan", "write_network", "write_plan"]
