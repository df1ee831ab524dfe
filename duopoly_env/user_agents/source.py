"""Where the copies of a user's agent come from: a file, or a function, class or object."""

import pickle
from collections.abc import MutableMapping, MutableSequence, MutableSet
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from duopoly_env.agent import FileSpec
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from duopoly_env.user_agents.construction import built
from duopoly_env.user_agents.naming import agent_name
from duopoly_env.user_agents.training_mode import warn_of_training_mode
from duopoly_env.user_code import (
    Isolation,
    Needs,
    PackedAgent,
    describe,
    generators_in,
    load_file,
    pack,
    seeded,
    switching,
    take,
)


class AgentCopy:
    """A user's function or object, and the isolation in which it runs."""

    season_seed: int | None = None
    """What its `reset` was given last. To seed a global generator with that is no draw."""

    def __init__(self, agent: Any, isolation: Isolation, seed: int, before_loading: Any) -> None:
        self.agent, self.isolation = agent, isolation
        self._first_seed, self._after_loading = seed, isolation.snapshot()
        self._watched_from = self._after_loading
        self._held: list[tuple[Any, bytes]] = []  # generators of its own, with their states then
        # PyTorch's generator is left out, since every new network draws from it.
        self.drew_while_loading = before_loading[:2] != self._after_loading[:2]

    def seed(self, seed: int) -> None:
        """Seed its global generators. It may have seeded them itself, as it loaded."""
        self.isolation.restore(self._after_loading if seed == self._first_seed else seeded(seed))

    def watch_generators(self) -> None:
        """Let `has_drawn` count from now on, and also every generator that the agent holds."""
        with switching():
            self.isolation.enter()
            self._held = [(one, _state_of(one)) for one in generators_in(self.agent)]
        self._watched_from = self.isolation.snapshot()

    @property
    def has_drawn(self) -> bool:
        """Whether it has used a global generator, or an `Agent`'s own since its last reset."""
        if any(_state_of(generator) != state for generator, state in self._held):
            return True
        own = getattr(self.agent, "_own_rng", None)
        bits = own and own.bit_generator
        if bits and bits.state != type(bits)(bits.seed_seq).state:
            return True
        return self.isolation.has_drawn_since(self._watched_from, self.season_seed)

    def packed(self) -> PackedAgent:
        """The agent as it is now."""
        with switching():
            self.isolation.enter()
            return pack(self.agent, portable=False, exactly=True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"agent": self.packed()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with switching():
            self.isolation.enter()
            self.agent = self.agent.unpack()


class AgentSource:
    """Makes copies that share nothing with each other, nor with what the user gave.

    Attributes:
        needs: What its code is known to use, if that is known.
    """

    needs: Needs | None = None

    def __init__(self, given: Any, folder: Path | None = None) -> None:
        self.given, self._folder = given, folder or Path.cwd()
        self.is_live = not isinstance(given, FileSpec | PackedAgent)

    def __reduce__(self) -> tuple[Any, ...]:
        return AgentSource, (pack(self.given, False) if self.is_live else self.given, self._folder)

    def renewed(self) -> "AgentSource":
        """The same source, whose copies start from what the user's object is now."""
        return AgentSource(self.given, self._folder)

    @cached_property
    def obstacle(self) -> str | None:
        """Why it cannot be copied, if it cannot."""
        try:
            if self.is_live:
                with switching():
                    packed = self._packed
                    Isolation(0).enter()
                    packed.unpack()
        except InputError as error:
            return str(error)
        except Exception as error:
            return f"it cannot be copied: {describe(error)}"
        return None

    @property
    def is_in_use(self) -> bool:
        """Whether the user's own object, or another with the same `state`, is playing somewhere."""
        return self.state in _originals

    @property
    def state(self) -> int:
        """The same for functions of one code, and for objects whose class holds a collection."""
        given, kinds = self.given, type(self.given).__mro__
        held = (value for kind in kinds for key, value in vars(kind).items() if key[:2] != "__")
        if any(isinstance(value, MutableSequence | MutableMapping | MutableSet) for value in held):
            return id(type(given))
        return id(getattr(given, "__code__", given))

    def copy(self, market: Market, seat: int, seed: int) -> AgentCopy:
        """A new copy, whose global generators start from `seed`."""
        if self.obstacle:
            return self.original(market, seat, seed)
        given = self._packed if self.is_live else self.given
        with switching():
            if isinstance(given, PackedAgent):
                (isolation := Isolation(seed, self._folder, needs=self.needs)).enter()
                before, agent = isolation.snapshot(), given.unpack(seed)
            else:
                path = (self._folder / given.path).resolve()
                folder = self._folder / (given.working_folder or "")
                isolation = Isolation(seed, folder, imports=path.parent, needs=self.needs)
                isolation.enter()
                before, module = isolation.snapshot(), load_file(path, given.path)
                name = given.name or agent_name(module, given.path, seat)
                agent = take(module, name, given.path)
            return AgentCopy(built(agent, market, seat), isolation, seed, before)

    def original(self, market: Market, seat: int, seed: int, to_itself: bool = True) -> AgentCopy:
        """The user's own function or object, with only its generators and folder kept apart.

        If it has the object `to_itself`, others get copies for as long as it lives.
        """
        with switching():
            (isolation := Isolation(seed, shares_modules=True)).enter()
            before = isolation.snapshot()
            copy = AgentCopy(built(self.given, market, seat), isolation, seed, before)
        warn_of_training_mode(self.given, seat)
        if to_itself:
            _originals[self.state] = copy
        return copy

    @property
    def repeats_draws(self) -> bool:
        """Whether its copies all start with the same state of a generator of its own."""
        return self.is_live and not self.obstacle and self._packed.repeats_draws

    @cached_property
    def _packed(self) -> PackedAgent:
        return pack(self.given, portable=False, sharing=(Market,))


def _state_of(generator: Any) -> bytes:
    """A tensor's pickle would hold its address."""
    is_torchs = hasattr(generator, "get_state")
    return generator.get_state().numpy().tobytes() if is_torchs else pickle.dumps(generator)


_originals: WeakValueDictionary[int, AgentCopy] = WeakValueDictionary()
