from agents import Agent


class Dice(Agent):
    def act(self, observation):
        return int(self.rng.integers(len(self.market.prices)))
