"""Round robins: running them, and reading their results."""

from training.tournaments.results import TournamentResults, load_tournament
from training.tournaments.running import tournament

__all__ = ["TournamentResults", "load_tournament", "tournament"]
