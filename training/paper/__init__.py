"""Schlosser and Richly (2018), reproduced."""

from training.paper.reproduction import reproduce
from training.paper.tables import Cell

__all__ = ["Cell", "reproduce"]
