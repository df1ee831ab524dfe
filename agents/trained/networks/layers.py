"""The networks that `duopoly train` trains. They need PyTorch, but not Stable-Baselines3."""

import torch
from torch import Tensor, nn

from agents.trained.networks.inputs import CHEAPEST_RIVAL

_KNOTS = 11
_BUMPS = 14
_STEPS_BELOW = 3


class LocalEncoding(nn.Module):
    """Each feature as itself and as its nearness to evenly spaced knots.

    What is learnt about one stock or time then disturbs the others little.
    """

    knots: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.size = features * (_KNOTS + 1)
        self.register_buffer("knots", torch.arange(float(_KNOTS)), persistent=False)

    def forward(self, features: Tensor) -> Tensor:
        distance = (features[:, :, None] * (_KNOTS - 1) - self.knots).abs_()
        return torch.cat([4 * features - 2, distance.neg_().add_(1).relu_().flatten(1)], dim=1)


class PriceHead(nn.Module):
    """A score for each price: a smooth curve over the grid, plus a term for its place beside the
    cheapest rival's price. So "about 250" and "just below the rival" are both easy to learn.
    """

    bumps: Tensor  # [bump, action]
    places: Tensor  # [rival's level, action]: far below, …, one step below, equal, above
    boundaries: Tensor

    def __init__(self, width: int, prices: tuple[float, ...]) -> None:
        super().__init__()
        actions, centres = torch.arange(len(prices)), min(_BUMPS, len(prices))
        spread = torch.linspace(0, centres - 1, len(prices)) - torch.arange(centres)[:, None]
        gaps = actions + 1 - torch.arange(len(prices) + 1)[:, None]
        places = gaps.clamp(-_STEPS_BELOW - 1, 1) + _STEPS_BELOW + 1
        shares = torch.tensor((0.0, *prices)) / prices[-1]
        self.register_buffer("bumps", torch.exp(-(spread**2)), persistent=False)
        self.register_buffer("places", places, persistent=False)
        self.register_buffer("boundaries", (shares[1:] + shares[:-1]) / 2, persistent=False)
        self.curve, self.place = nn.Linear(width, centres), nn.Linear(width, _STEPS_BELOW + 3)
        for parameter in self.parameters():
            nn.init.zeros_(parameter)

    def forward(self, hidden: Tensor, features: Tensor) -> Tensor:
        rival_level = torch.bucketize(features[:, CHEAPEST_RIVAL].contiguous(), self.boundaries)
        places = self.places.index_select(0, rival_level)
        return torch.addmm(self.place(hidden).gather(1, places), self.curve(hidden), self.bumps)


def _body(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU())


class Actor(nn.Module):
    """From features to a score for each price. A recurrent one also has an LSTM's memory."""

    def __init__(self, inputs: int, prices: tuple[float, ...], width: int, recurrent: bool) -> None:
        super().__init__()
        self.inputs, self.width, self.encoding = inputs, width, LocalEncoding(inputs)
        self.lstm = nn.LSTM(inputs, width // 2) if recurrent else None
        self.body = _body(self.encoding.size + recurrent * (width // 2), width)
        self.head = PriceHead(width, prices)

    def forward(self, features: Tensor, recalled: Tensor | None = None) -> Tensor:
        """`recalled` is the LSTM's output for these features."""
        encoded = self.encoding(features)
        if recalled is not None:
            encoded = torch.cat([encoded, recalled], dim=1)
        return self.head(self.body(encoded), features)


class Critic(nn.Sequential):
    """From features to the scaled profit to come."""

    def __init__(self, inputs: int, width: int) -> None:
        encoding = LocalEncoding(inputs)
        super().__init__(encoding, _body(encoding.size, width), nn.Linear(width, 1))
