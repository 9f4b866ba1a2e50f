"""Seeded synthetic networks of batch plants."""

from gateway.synthetic.network import Synthetic, generate
from gateway.synthetic.size import Size

__all__ = ["Size", "Synthetic", "generate"]
