"""Schlosser and Richly (2018), reproduced."""

from training.paper.reproduction import reproduce
from training.paper.tables import PaperCell, PaperTable, PaperTables

__all__ = ["PaperCell", "PaperTable", "PaperTables", "reproduce"]
