"""Notice a copy of an environment that is about to repeat another's seasons."""

from typing import Any

from duopoly_env.engine import Batch
from duopoly_env.errors import warn


class WatchesCopies:
    """A copy goes on with its original's luck, which a checkpoint or a search needs.

    But libraries also copy an environment to get many, and then reset each without a seed. So a
    copy whose first call is such a reset warns, unless it is the only one of a game in progress.
    """

    _last_copied_at: tuple[int, int] | None = None  # positions
    _twin_at: tuple[int, int] | None = None

    def _markets(self) -> Batch:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        batch, now = self._markets(), self._position()
        is_twin = now == self._last_copied_at or batch.state.move.max() < batch.market.firms
        self._last_copied_at = now
        return vars(self) | {"_twin_at": now if is_twin and now[0] else None}  # no key, no luck yet

    def _check_own_luck(self, seed: Any) -> None:
        """Call it at the start of a reset."""
        if self._twin_at:
            if seed is None and self._twin_at == self._position():
                warn(
                    "this environment is a copy of one that had been reset, so it meets the same "
                    "luck as that one and its other copies: copy it before its first reset, or "
                    "reset each copy with a seed of its own"
                )
            self._twin_at = None

    def _position(self) -> tuple[int, int]:
        state = self._markets().state
        return int(state.key.max()), int(state.move.sum())
