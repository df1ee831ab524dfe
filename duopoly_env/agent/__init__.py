"""What an agent is: its interface, its views and tables, and the specs that name one."""

from duopoly_env.agent.batched import BatchAgent, agent_seed, check_made_for
from duopoly_env.agent.continuous import discrete_actions
from duopoly_env.agent.interface import Agent
from duopoly_env.agent.match import Match, rules_table
from duopoly_env.agent.mixture import Mixture, is_mix, weighted_agents
from duopoly_env.agent.specs import (
    AGAINST,
    FileSpec,
    NamedSpec,
    SavedSpec,
    Spec,
    parse_named,
    parse_spec,
)
from duopoly_env.agent.tables import GivenTable, TableAgent, as_table, checked_table, look_up
from duopoly_env.agent.tabulation import check_can_tabulate, count_situations, tabulate_period
from duopoly_env.agent.view import Situation, View, Viewer, situations

__all__ = [
    "AGAINST",
    "Agent",
    "BatchAgent",
    "FileSpec",
    "GivenTable",
    "Match",
    "Mixture",
    "NamedSpec",
    "SavedSpec",
    "Situation",
    "Spec",
    "TableAgent",
    "View",
    "Viewer",
    "agent_seed",
    "as_table",
    "check_can_tabulate",
    "check_made_for",
    "checked_table",
    "count_situations",
    "discrete_actions",
    "is_mix",
    "look_up",
    "parse_named",
    "parse_spec",
    "rules_table",
    "situations",
    "tabulate_period",
    "weighted_agents",
]
