"""Schlosser and Richly (2018), reproduced."""
