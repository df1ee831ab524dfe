"""A model with all that is known of how it was trained, and the checks of that knowledge."""

from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from agents.sb3 import gym_wrappers, vector_wrappers
from agents.sb3.environment import PASS_ENV, Environment, read_environment
from agents.sb3.known_wrappers import is_changing, is_from_a_library, warn_untried
from agents.sb3.network import Network, NotFiniteError
from agents.sb3.pipeline import ModelParts, Pipeline, cannot_apply
from agents.sb3.snapshots import Snapshot
from duopoly_env.engine import INFORMATION, Layout, layout
from duopoly_env.envs import action_space
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import Market, load_market
from duopoly_env.user_code import OwnGenerators

_TRIAL_STEPS = 2_000


class TrainedModel:
    """A network, the market that it learnt, and what stood between the two.

    Attributes:
        market: The market of its environment. If that is unknown, the user's or the default one.
        actions: The kind that its environment takes, under all wrappers.
        gym_wrappers: A snapshot of its Gymnasium wrappers, or None if they change nothing.
        effects: What those wrappers did in a trial.
        vector_wrappers: The vector wrappers that change its observations, the innermost first.
        noisy: Whether its network draws random numbers.
        has_chances: Whether the chance of each price can be worked out.
    """

    def __init__(self, model: Any, env: Any, market: Market | None) -> None:
        self._model, self._own_env, self._given_env = model, model.get_env(), env
        found = read_environment(self._own_env, env, market)
        self.network = Network(model.policy)
        self.market, self._seat = found.market or market or load_market(), found.seat
        self.vector_wrappers = list(filter(vector_wrappers.is_applied, found.vector_wrappers))
        self.information = self._read_information(found)
        innermost = found.spaces[1] if found.spaces else model.action_space
        self.actions = found.actions or ("continuous" if isinstance(innermost, Box) else "discrete")
        self._wrapped: gymnasium.Env | None = None
        self.gym_wrappers: Snapshot | None = None
        self.gym_wrapper_names, self.effects = "", gym_wrappers.Effects(False, True, True)
        with OwnGenerators(0).in_use():
            self._try_wrappers(found)
            self._check_spaces(found)
            self._check_traces(found)
            self.noisy = self._network_is_noisy()
        direct = self.effects.memoryless and not gym_wrappers.converts_actions(self._wrapped)
        self.has_chances = self.network.has_chances and (
            direct or not isinstance(model.action_space, Box)
        )

    @property
    def memoryless(self) -> bool:
        """Whether its chances of each price depend on the observation alone."""
        stacked = any(isinstance(wrapper, VecFrameStack) for wrapper in self.vector_wrappers)
        return self.effects.memoryless and not (stacked or self.network.recurrent or self.noisy)

    @property
    def one_at_a_time(self) -> bool:
        """Whether its wrappers may keep memory where their copies would share it."""
        return not self.effects.self_contained

    @property
    def _learnt(self) -> Layout:
        return layout(self.market, self._seat or 0, self.information)

    def current(self) -> "TrainedModel":
        """The same, after any training since. The weights and `VecNormalize` are never copied."""
        if self._model is not None and self._model.get_env() not in (self._own_env, None):
            return TrainedModel(self._model, self._given_env, self.market)
        twin = object.__new__(TrainedModel)
        vars(twin).update(vars(self))
        if self._wrapped is not None:
            twin.gym_wrappers = gym_wrappers.detach(self._wrapped)
        return twin

    def pipeline(self, seen: Layout, size: int) -> Pipeline:
        """The model, ready to play `size` markets."""
        wrappers = self.gym_wrappers, self.gym_wrapper_names, self.effects.memoryless
        parts = ModelParts(self.network, *wrappers, self.vector_wrappers, self.noisy, self.actions)
        return Pipeline(parts, seen, size)

    def check_fits(self, seen: Layout) -> None:
        """Refuse a market in which its actions would mean other prices, and warn of less."""
        trained, market = self.market, seen.market
        learnt = self._learnt
        if (market.prices, market.firms, seen.size) != (trained.prices, trained.firms, learnt.size):
            raise InputError(
                f"the model was trained on another market ({_describe(trained)}), and this one has "
                f"{_describe(market)}: pass market=agent.market, or train a model for this one"
            )
        if (market.horizon, market.stock) != (trained.horizon, trained.stock):
            warn(
                f"the model was trained on another market ({_describe(trained)}), and now plays "
                f"with {_describe(market)}. It sees time and stock as shares of the new ones"
            )
        elif self._seat is not None and seen.fields != learnt.fields:
            warn(f"the model was trained in seat {self._seat}, whose beliefs fill other columns")

    def __getstate__(self) -> dict[str, Any]:
        """A copy is cut off from the model and its environment."""
        return vars(self) | dict.fromkeys(("_model", "_own_env", "_given_env", "_wrapped"))

    def _read_information(self, found: Environment) -> str:
        """As the environment declares it. The shape counts only under all wrappers."""
        if found.information:
            return found.information
        space = found.spaces[0] if found.spaces else self._model.observation_space
        for information in INFORMATION:
            if space.shape == (layout(self.market, 0, information).size,):
                return information
        raise InputError(
            f"the model was trained on another market, or through wrappers: it has observations of "
            f"shape {space.shape}, and {found.unknown}. Pass its market, or {found.mend}"
        )

    def _try_wrappers(self, found: Environment) -> None:
        """Find out, in real seasons, what the wrappers do that nothing is known of."""
        seen = self._learnt
        if self.network.masked and self._learnt_without_masks(found):
            self.network.masked = False
        if found.wrapped is not None and gym_wrappers.layers(found.wrapped):
            self._try_gym_wrappers(found.wrapped, seen)
        elif self.network.masked:
            bare = type(found.wrapped.unwrapped).__name__ if found.wrapped else "its environment"
            where = found.unknown or f"no Gymnasium wrapper round {bare} gives them"
            raise InputError(f"the model needs action masks, and {where}: {found.mend}")
        changed = self.effects.changing
        for wrapper in found.vector_wrappers:
            if vector_wrappers.needs_a_trial(wrapper):
                real = None if changed else np.concatenate(_real_seasons(seen))
                vector_wrappers.check_changes_nothing(wrapper, real)
            changed |= wrapper in self.vector_wrappers and vars(wrapper).get("norm_obs", True)

    def _learnt_without_masks(self, found: Environment) -> bool:
        """Whether it has played only in its own environment, and that has no masks to give."""
        model, own = self._model, self._own_env
        played_there = own is not None and (model._last_obs is not None or not model.num_timesteps)
        if not played_there or found.unknown or self._given_env is not None:
            return False
        return not own.has_attr("action_masks")

    def _try_gym_wrappers(self, env: gymnasium.Env, seen: Layout) -> None:
        masked, names = self.network.masked, gym_wrappers.names(env)
        declared = masked or any(map(is_changing, gym_wrappers.layers(env)))
        try:
            effects = gym_wrappers.try_wrappers(
                env, seen, self.actions, _real_seasons(seen), masked
            )
        except Exception as error:
            inner = env.unwrapped.observation_space, env.unwrapped.action_space
            reshaped = (env.observation_space, env.action_space) != inner
            if declared or reshaped or isinstance(error, gym_wrappers.ChangedPlayError):
                raise cannot_apply(names, error) from error
            warn_untried(names, error)
            return
        if declared or effects.changing:
            self._wrapped, self.gym_wrappers = env, gym_wrappers.detach(env)
            self.gym_wrapper_names = names
            self.effects = effects._replace(changing=True)

    def _check_spaces(self, found: Environment) -> None:
        """Refuse a model whose spaces are not those that its known wrappers lead to."""
        model, seen = self._model, self._learnt
        observations: gymnasium.Space = seen.space()
        actions: gymnasium.Space = action_space(self.market, self.actions)
        if self._wrapped is not None:
            observations, actions = self._wrapped.observation_space, self._wrapped.action_space
        for wrapper in self.vector_wrappers:
            if not isinstance(wrapper, VecNormalize):
                observations = wrapper.observation_space
        if (
            _shapes(model.observation_space) != _shapes(observations)
            or model.action_space != actions
        ):
            cause = f", and {found.unknown}" if found.unknown else ""
            raise InputError(
                "the model was trained on another market, or through other wrappers: it takes "
                f"observations of shape {_shapes(model.observation_space)} and has the actions "
                f"{model.action_space}, where {_shapes(observations)} and {actions} were expected"
                f"{cause}. Pass its market, or {found.mend}"
            )

    def _check_traces(self, found: Environment) -> None:
        """Compare what will be applied with the traces that training has left in the model."""
        model = self._model
        scalers = [w for w in self.vector_wrappers if isinstance(w, VecNormalize)]
        own = model.get_vec_normalize_env()
        if own is not None and own.norm_obs and not any(scaler.norm_obs for scaler in scalers):
            raise InputError(f"the model's VecNormalize is missing from env: {PASS_ENV}")
        scaled = [w for w in self.vector_wrappers if vars(w).get("norm_obs", True)]
        last = None if scaled or self.gym_wrappers else model._last_obs
        if last is not None and not _could_be_real(last, self._learnt):
            raise InputError(
                "the model was trained through VecNormalize or another wrapper that is missing "
                f"here, since its last observations are not a market's: {found.mend}"
            )
        had_one = model._last_original_obs is not None and not isinstance(model, OffPolicyAlgorithm)
        if had_one and not scalers and last is None:
            warn(
                "the model was trained through VecNormalize, which is missing here. If it scaled "
                "the observations, pass env=VecNormalize.load(path, env)"
            )
        if model.num_timesteps and any(map(_has_seen_nothing, scalers)):
            warn(
                "VecNormalize has seen no observations, so it cannot be the one that the model was "
                "trained through: pass env=VecNormalize.load(path, env)"
            )
        if not is_from_a_library(type(model).predict):
            warn(f"{type(model).__name__}.predict is not applied: the agent asks model.policy")
        if found.unknown:
            warn(
                f"{found.unknown}, so from_sb3 cannot verify that it was trained on plain "
                f"{self.information!r} observations and {self.actions} actions of this market "
                f"({_describe(self.market)}). To be sure, {found.mend}"
            )

    def _network_is_noisy(self) -> bool:
        """Whether it draws random numbers even in evaluation mode."""
        space = Snapshot(self._model.observation_space).load()
        space.seed(0)
        with OwnGenerators(0).in_use() as generators:
            with suppress(NotFiniteError):  # it is refused if it does so in a real situation
                self.network.likeliest(space.sample(), None, None, np.ones(1, bool))
            return generators.has_drawn()


def _real_seasons(seen: Layout) -> list[np.ndarray]:
    """Observations by [period, field]. Every other season asks the top price, and so lasts."""
    market, rng = seen.market, np.random.default_rng(0)
    count, top = min(max(_TRIAL_STEPS // market.horizon, 2), 64), len(market.prices) - 1
    where: dict[str, Any] = {"seat": seen.visibility.seat, "information": seen.information}
    envs = gymnasium.make_vec("Duopoly-v0", count, market=market, opponent="random", **where)
    steps, lengths, over = [envs.reset(seed=0)[0]], np.zeros(count, int), np.zeros(count, bool)
    while not over.all():
        actions = np.where(np.arange(count) % 2, top, rng.integers(top + 1, size=count))
        observations, _, ended, _, _ = envs.step(actions)
        steps.append(observations)
        lengths += ~over
        over |= ended
    return [season[:length] for season, length in zip(np.stack(steps, 1), lengths, strict=True)]


def _could_be_real(observations: np.ndarray, seen: Layout) -> bool:
    """Whether they keep the rules that hold in every market, and count stocks as this one does."""
    fields = {name: observations[:, columns] for name, columns in seen.fields.items()}
    if "rival_stock" in fields:  # which a wrapper's extra column could pass for
        stock = np.take(seen.market.opening_stock, [seen.visibility.seat, *seen.rivals])
        items = np.hstack([fields["stock"], fields["rival_stock"]]) * stock
        whole = np.isclose(items, items.round(), atol=1e-4, rtol=1e-6)
        if whole[:, 0].all() and not whole.all():
            return False
    within_bounds = bool(np.all((observations >= 0) & (observations <= 1 + 1e-6)))
    return within_bounds and np.array_equal(fields["rival_has_offer"], fields["rival_price"] > 0)


def _has_seen_nothing(scaler: VecNormalize) -> bool:
    if not scaler.norm_obs:
        return False
    moments = scaler.obs_rms.values() if isinstance(scaler.obs_rms, dict) else [scaler.obs_rms]
    return any(one.count < 1 for one in moments)


def _shapes(space: Any) -> Any:
    if isinstance(space, gymnasium.spaces.Dict):
        return {key: part.shape for key, part in space.items()}
    return space.shape


def _describe(market: Market) -> str:
    prices, stock = market.prices, ", ".join(map(str, market.stock))
    grid = f"{len(prices)} prices from {prices[0]:g} to {prices[-1]:g}"
    return f"{grid}, horizon {market.horizon}, stocks {stock}"
