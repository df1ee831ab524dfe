"""Agents as users of release 0.1.0 wrote them."""

from agents import Agent


def cautious(view):
    return max(view.rival_price - 40, 80) if view.rival_price else 160


def clearance(view):
    return 200 - 40 * view.period if view.stock > view.rival_stock else 160


clearance.information, clearance.memoryless = "full", True


class Dice(Agent):
    """Draws its prices from `self.rng`."""

    def act(self, observation):
        return int(self.rng.integers(len(self.market.prices)))


class Patient(Agent):
    """Asks the highest price that the rival has asked this season."""

    def reset(self, seed=None):
        super().reset(seed)
        self.highest = 80

    def act(self, observation):
        self.highest = max(self.highest, self.view(observation).rival_price)
        return self.market.prices.index(self.highest)
