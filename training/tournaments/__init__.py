"""Round robins: running them, and reading their results."""

from training.tournaments.play.estimate import Estimate
from training.tournaments.results import TournamentResults, load_tournament, ranking_table
from training.tournaments.round_robin import estimate_tournament, tournament

__all__ = [
    "Estimate",
    "TournamentResults",
    "estimate_tournament",
    "load_tournament",
    "ranking_table",
    "tournament",
]
