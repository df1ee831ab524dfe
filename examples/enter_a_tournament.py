"""Write an agent as a function and as a class, and enter both in a tournament."""

import training
from agents import Agent, View


def cautious(view: View) -> float:
    """A function gets real units, and returns a price."""
    return max(view.rival_price - 10, 150) if view.rival_price else 260


class Pacer(Agent):
    """A class gets observations, and returns an index into the prices. It can remember."""

    def reset(self, seed=None):
        super().reset(seed)
        self.action = self.market.prices.index(170)

    def act(self, observation):
        view = self.view(observation)
        planned = self.market.stock[self.seat] * (1 - (view.period / self.market.horizon) ** 2)
        if view.stock < planned:
            self.action = min(self.action + 1, len(self.market.prices) - 1)
        elif view.stock > planned + 2:
            self.action = max(self.action - 1, 0)
        return self.action


# With out="runs/cup", it would also write results.json, ranking.csv and report.html.
results = training.tournament(["fk", "uk", cautious, Pacer], episodes=100)
print(results)
