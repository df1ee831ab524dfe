"""PettingZoo's loop over many markets at once, with every seat the user's."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded

from duopoly_env.agent import discrete_actions
from duopoly_env.compiling import kernel
from duopoly_env.engine import (
    ALL_VALID,
    Rules,
    State,
    Visibility,
    advance,
    check_action,
    check_actions,
    check_batch_size,
    seeds_by_row,
    write_observation,
)
from duopoly_env.envs.rendering import METADATA
from duopoly_env.envs.seats import EverySeat
from duopoly_env.envs.settings import fixed
from duopoly_env.markets import MarketLike, is_list


class DuopolyBatchEnv(EverySeat):
    """`num_envs` markets that take their turns together. Each is a season of the AEC environment.

    | Agents      | `firm_0`, `firm_1`, and so on, in turn, and then one last turn each         |
    | Actions     | whole numbers by [row]: indices into `market.prices`                        |
    | Observation | float32 by [row, field], in [0, 1]: see `duopoly_env.observation_fields`    |
    | Reward      | by [row]: the firm's profit in money since its last turn, undiscounted      |
    | Ending      | by [row]: termination once it has sold out, and in its last turn            |

    A firm that has sold out in a row still has its turns. It keeps its last observation there, it
    earns nothing more, and its action is ignored. The spaces are those of one market.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
    """

    metadata: ClassVar = METADATA
    num_envs: int = fixed("num_envs")

    def __init__(
        self,
        num_envs: int = 1,
        market: MarketLike = "default",
        information: str | Sequence[str] = "hidden",
        render_mode: str | None = None,
        *,
        actions: str = "discrete",
        privileged: bool = False,
    ) -> None:
        self._num_envs = check_batch_size(num_envs)
        super().__init__(self._num_envs, market, information, render_mode, actions, privileged)
        firms = self._market.firms
        self._turn = 0  # the moves come first, and then the firms' last turns
        self._sold_out = np.zeros((firms, self._num_envs), bool)
        self._last_seen = np.zeros((firms, self._num_envs, self._widest), np.float32)

    @property
    def agent_selection(self) -> str:
        """The firm whose turn it is."""
        return self.possible_agents[self._turn % len(self.possible_agents)]

    def reset(self, seed: Any = None, options: dict[str, Any] | None = None) -> None:
        """Start a new season in every market.

        Args:
            seed: One seed, from which each market gets luck of its own, or a list, so that row `i`
                is the season of `env()` with `seed[i]`. With None, the markets go on to the next
                seasons of their seeds.
            options: PettingZoo's `reset` has this argument. It cannot change a setting.
        """
        if is_list(seed):
            self._check_options(options)
            self._check_own_luck(seed)
            seeds = seeds_by_row(seed, self._num_envs)
            if not self._started:
                self._batch.seed(None)
            for row, own in seeds.items():
                self._batch.seed(own, rows=slice(row, row + 1))
            seed, self._started = None, True
        self._open(seed, options)
        self._sold_out[:], self._turn = False, 0
        if self._render_mode == "human":
            self.render()

    def agent_iter(self, max_iter: int = 2**63) -> Iterator[str]:
        """The firm whose turn it is, until all have had their last.

        Args:
            max_iter: The most turns to give.
        """
        self._check_started()
        while self.agents and max_iter > 0:
            yield self.agent_selection
            max_iter -= 1

    def observe(self, agent: str) -> np.ndarray:
        """A new array of what a firm sees now, by [row, field].

        Args:
            agent: The firm's name. It need not be its turn.
        """
        seen = self._layout(agent)
        seat, observations = seen.visibility.seat, np.empty((self._num_envs, seen.size), np.float32)
        sold_out, last_seen = self._sold_out[seat], self._last_seen[seat]
        self._batch.call(_observe, seen.visibility, sold_out, last_seen, observations)
        return observations

    def last(
        self, observe: bool = True
    ) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """New arrays of the observations, rewards, terminations and truncations, and the info.

        Args:
            observe: With False, the observations are None.
        """
        seat = self._seat()
        observations = self.observe(self.possible_agents[seat]) if observe else None
        rewards = self._batch.state.reward[:, seat].copy()
        terminated = self._sold_out[seat] | (self._turn >= self._moves)
        info = self._privileged_info(seat) if self._privileged else {}
        return observations, rewards, terminated, np.zeros(self._num_envs, bool), info

    def step(self, actions: Any) -> None:
        """Make the present firm's move in every market, and pass the turn on.

        Args:
            actions: An action for each row, or None if every row is terminated.
        """
        seat = self._seat()
        if self._turn >= self._moves:
            self.agents = self.possible_agents[seat + 1 :]
        else:
            self._move(seat, actions)
            if self._render_mode == "human":
                self.render()
        self._turn += 1

    def state(self) -> np.ndarray:
        """By [row]: the part of the season gone, then each firm's stock and price, in [0, 1]."""
        return self._states()

    def render(self) -> tuple[Any, ...]:
        """Each market's season so far, in the form that `render_mode` names."""
        return tuple(map(self._render, range(self._num_envs)))

    def _move(self, seat: int, actions: Any) -> None:
        playing = self._num_envs - int(np.count_nonzero(self._sold_out[seat]))
        if actions is None and not playing:
            actions = self._batch.rows
        elif self._continuous:
            actions = discrete_actions(self._market, actions, self._num_envs)
        checked = check_actions(actions, self._num_envs)
        before = self._batch.state.move.copy() if self._privileged else None
        memory = self._visibilities, self._sold_out, self._last_seen
        if (bad := self._batch.call(_step, seat, checked, *memory)) != ALL_VALID:
            check_action(np.asarray(actions)[bad], len(self._market.prices))
        if before is not None:
            self._moved_at[seat] = before
        self._usage.steps[seat] += playing

    def _seat(self) -> int:
        if not self.agents:
            raise ResetNeeded("no season is under way: call reset()")
        return self._turn % len(self.possible_agents)


@kernel
def _step(
    rules: Rules,
    state: State,
    seat: int,
    actions: np.ndarray,
    visibilities: np.ndarray,
    sold_out: np.ndarray,
    last_seen: np.ndarray,
) -> int:
    """Move wherever the seat has stock, or return the row of an action that is out of range.

    The rules play through the moves of firms that have sold out, so a row may run ahead of the
    turn. It then waits at the move of the next firm that has stock.
    """
    for row, action in enumerate(actions):
        if not (0 <= action < len(rules.prices) - 1 or sold_out[seat, row]):
            return row
    for row, action in enumerate(actions):
        state.reward[row, seat] = 0.0
        if sold_out[seat, row]:
            continue
        advance(rules, state, row, action + 1)
        for firm in range(len(rules.opening)):
            if state.stock[row, firm] == 0 and not sold_out[firm, row]:
                sold_out[firm, row] = True
                visibility = Visibility(firm, visibilities[firm, 1] > 0, visibilities[firm, 2] > 0)
                write_observation(rules, state, row, visibility, last_seen[firm, row])
    return ALL_VALID


@kernel
def _observe(
    rules: Rules,
    state: State,
    visibility: Visibility,
    sold_out: np.ndarray,
    last_seen: np.ndarray,
    observations: np.ndarray,
) -> None:
    for row, observation in enumerate(observations):
        if sold_out[row]:
            for column in range(len(observation)):
                observation[column] = last_seen[row, column]
        else:
            write_observation(rules, state, row, visibility, observation)
