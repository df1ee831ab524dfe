"""Round robins: running them, and reading their results."""

from training.tournaments.estimate import Estimate
from training.tournaments.ranking import ties
from training.tournaments.results import TournamentResults, load_tournament
from training.tournaments.running import estimate_tournament, tournament

__all__ = [
    "Estimate",
    "TournamentResults",
    "estimate_tournament",
    "load_tournament",
    "ties",
    "tournament",
]
