"""The baselines: one short class for each scripted agent."""

from duopoly_env.baselines.bayes import Bayes
from duopoly_env.baselines.best_response import BestResponse
from duopoly_env.baselines.equilibrium import Equilibrium
from duopoly_env.baselines.full_knowledge import FullKnowledge
from duopoly_env.baselines.hidden_response import HiddenResponse
from duopoly_env.baselines.partial_knowledge import PartialKnowledge
from duopoly_env.baselines.registry import LoadTrained, parse_agent, refuse_trained, seat_agent
from duopoly_env.baselines.rivals import Response
from duopoly_env.baselines.simple import Fixed, Random, Undercut
from duopoly_env.baselines.unknown_strategy import UnknownStrategy
from duopoly_env.solvers import Certificate

__all__ = [
    "Bayes",
    "BestResponse",
    "Certificate",
    "Equilibrium",
    "Fixed",
    "FullKnowledge",
    "HiddenResponse",
    "LoadTrained",
    "PartialKnowledge",
    "Random",
    "Response",
    "Undercut",
    "UnknownStrategy",
    "parse_agent",
    "refuse_trained",
    "seat_agent",
]
