"""Seeded synthetic networks of batch plants, each with a valid plan. It may import `domain`."""

from gateway.synthetic.network import Synthetic, generate
from gateway.synthetic.size import Size

__all__ = ["Size", "Synthetic", "generate"]
