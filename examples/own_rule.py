"""A learning rule of your own: SARSA.

duopoly cotrain examples/own_rule.py:rate=0.2 q --market klein --runs 10 --out runs/sarsa
duopoly benchmark examples/own_rule.py --out runs/sarsa-benchmark
"""

import math
import random
from collections import defaultdict


class Sarsa:
    def __init__(self, task, rate=0.15, final_exploration=1e-4):
        self.prices, self.rate, self.discount = task.prices, rate, task.discount
        self.values = defaultdict(lambda: dict.fromkeys(self.prices, 0.0))  # [state][price]
        self.exploration, self.decay = 1.0, final_exploration ** (1 / task.steps)
        self.random, self.chosen = random.Random(task.seed), None

    def values_in(self, view):
        unlimited = view.stock == math.inf
        return self.values[view.rival_price if unlimited else (view.period, view.stock)]

    def best(self, view):
        return max(self.prices, key=self.values_in(view).get)

    def choose(self, view):
        self.exploration *= self.decay
        explores = self.random.random() < self.exploration
        return self.random.choice(self.prices) if explores else self.best(view)

    def act(self, view):
        return self.choose(view) if view.period == 0 else self.chosen

    def update(self, view, price, profit, following):
        target = profit
        if following is not None:  # SARSA learns from the price that it will really set next
            self.chosen = self.choose(following)
            target += self.discount * self.values_in(following)[self.chosen]
        values = self.values_in(view)
        values[price] += self.rate * (target - values[price])

    def agent(self):
        return self.best
