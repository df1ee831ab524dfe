"""Schlosser and Richly (2018), reproduced."""

from training.paper.reproduction import reproduce
from training.paper.tables import Cell, Table, Tables

__all__ = ["Cell", "Table", "Tables", "reproduce"]
