"""The learner `q`, written as a rule. Its defaults are those of `q` in Klein's game."""

import math
import random


class QRule:
    """Its state is the rival's price, and its own too if both move at once."""

    def __init__(self, task, rate=0.3, decay=None, patience=math.inf, initial=None):
        self.prices, self.rate, self.discount = task.prices, rate, task.discount
        self.actions = {price: action for action, price in enumerate(task.prices)}
        self.sees_own, seen = task.delay is None, (0, *task.prices)
        initial = initial or [0.0] * len(task.prices)
        self.values = {(own, rival): list(initial) for own in seen for rival in seen}
        self.best = dict.fromkeys(self.values, initial.index(max(initial)))
        self.chance, self.factor = 1.0, math.exp(-decay) if decay else 1e-6 ** (1 / task.steps)
        self.patience, self.unchanged = patience, 0
        self.draw = random.Random(task.seed).random

    @property
    def converged(self):
        return self.unchanged >= self.patience

    def state(self, view):
        return view.price if self.sees_own else 0, view.rival_price

    def act(self, view):
        draw, chance = self.draw(), self.chance
        self.chance *= self.factor
        self.unchanged += 1
        if draw < chance:
            return self.prices[int(draw / chance * len(self.prices))]
        return self.greedy(view)

    def update(self, view, price, profit, following):
        state, action = self.state(view), self.actions[price]
        if following is not None:
            ahead = self.state(following)
            profit += self.discount * self.values[ahead][self.best[ahead]]
        values = self.values[state]
        values[action] += self.rate * (profit - values[action])
        if (best := values.index(max(values))) != self.best[state]:
            self.best[state], self.unchanged = best, -1  # the next move makes that 0

    def greedy(self, view):
        return self.prices[self.best[self.state(view)]]

    def agent(self):
        return self.greedy
