import random


class Greedy:
    def __init__(self, task, exploration=0.3):
        self.means, self.exploration = dict.fromkeys(task.prices, 0.0), exploration

    def act(self, view):
        explores = random.random() < self.exploration
        return random.choice(list(self.means)) if explores else self.best(view)

    def best(self, view):
        return max(self.means, key=self.means.get)

    def update(self, view, price, profit, following):
        self.means[price] += 0.05 * (profit - self.means[price])

    def agent(self):
        return self.best
