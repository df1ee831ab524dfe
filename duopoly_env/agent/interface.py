"""The interface of an agent."""

import numpy as np

from duopoly_env.agent.view import View, Viewer, situations
from duopoly_env.arrays import as_array
from duopoly_env.engine import layout, seed_sequence
from duopoly_env.errors import whole_number
from duopoly_env.markets import MarketLike, load_market


class Agent:
    """A firm in one seat of one market. Subclass it and write `act`.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: The firm's seat. Seat 0 moves first.

    Attributes:
        information: What it must be shown: "hidden", "belief" or "full".
        memoryless: Set it if the move depends on the observation alone. The claim is checked, and
            the agent is then scored exactly. One that moves at random also needs a method
            `probabilities(observation)`, which gives the chance of each action.
        rng: A generator for its own random choices, which `reset` seeds.
    """

    information: str = "hidden"
    memoryless: bool = False

    _latest: tuple[bytes, View] | None = None  # the observation of this move, and its view
    _viewer: Viewer | None = None
    _own_rng: np.random.Generator | None = None  # `rng`, unless a subclass has replaced that

    def __init__(self, market: MarketLike = "default", seat: int = 0) -> None:
        self.market = load_market(market)
        self.seat = whole_number("seat", seat, 0, self.market.firms - 1)
        self.rng = self._own_rng = np.random.default_rng()

    def reset(self, seed: int | None = None) -> None:
        """Get ready for a new season.

        Args:
            seed: For `rng`. If it is None, the generator goes on as it is.
        """
        if seed is not None:
            rng = np.random.default_rng(seed_sequence(seed, self.seat))
            for name in "rng", "_own_rng":
                object.__setattr__(self, name, rng)  # even in a frozen dataclass

    def act(self, observation: np.ndarray) -> int:
        """The index in `market.prices` of the price to set.

        Args:
            observation: What the environment shows the firm.
        """
        raise NotImplementedError(f"{type(self).__name__} has no method act(observation)")

    def view(self, observation: np.ndarray) -> View:
        """The observation in real units.

        Args:
            observation: What `act` was given. In a loop of your own, the view's `sales` and
                `history` are right if you ask for the view at every move.
        """
        if type(observation) is not np.ndarray:
            observation = as_array(observation)
        shown = np.asarray(observation, np.float32).tobytes()
        if self._latest is not None and self._latest[0] == shown:
            return self._latest[1]
        seen = layout(self.market, self.seat, self.information)
        if self._viewer is None or not self._viewer.is_for(seen):
            self._viewer = Viewer(self.market, seen)
        self._viewer.generator, rows = getattr(self, "rng", None), seen.checked(observation)
        view = self._viewer.see(next(situations(seen, rows)), rows[0])
        self._latest = shown, view
        return view
