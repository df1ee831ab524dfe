"""Load a saved or a shipped agent."""

from agents.trained.manifest import shipped_folder
from duopoly_env.agent import BatchAgent, NamedSpec, SavedSpec
from duopoly_env.errors import require_extra
from duopoly_env.markets import Market


def load_trained(spec: NamedSpec | SavedSpec, market: Market, seat: int) -> BatchAgent:
    """The trained agent that a spec names, in a seat of a market."""
    path = spec.path if isinstance(spec, SavedSpec) else shipped_folder(spec, seat)
    require_extra("train", "A trained agent")
    from agents.trained.networks import load_agent

    return load_agent(path, market, seat)
