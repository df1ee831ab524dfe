"""Scenarios: a market with a rival in it, and an endless numbered family of them."""

from duopoly_env.scenarios.numbered import scenario
from duopoly_env.scenarios.seating import Scenario, seat_scenario

__all__ = ["Scenario", "scenario", "seat_scenario"]
