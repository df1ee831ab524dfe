import numpy as np
import pytest

import training
from duopoly_env import InputError, Market
from duopoly_env.agent import BatchAgent


def test_a_forced_rise_is_followed_by_a_rival_that_undercuts(folder):
    market = Market(horizon=10, stock=40)
    found = training.punish("fixed", "undercut", market=market, rise=0.3, episodes=2, plot="up.png")
    assert found.direction == "rise"
    changes = np.subtract(found.disturbed, found.undisturbed)
    assert changes[:, 4:7].tolist() == [[0, 60, 0], [0, 60, 0]]
    forced = [row for row in found.rows() if row["forced"]]
    assert [(row["seat"], row["period"], row["disturbed"]) for row in forced] == [(0, 5, 260)]
    assert len(found.rows()) == 20
    with pytest.raises(InputError, match="rise is a part"):
        training.punish("fixed", "fixed", rise=0)


def test_with_unlimited_stock_a_cut_of_one_step_takes_the_whole_market():
    pair = "fixed:price=9", "fixed:price=9"
    found = training.punish(*pair, market="klein", seat=1, period=3, cut=0.01, episodes=2)
    assert found.disturbed[1][2:5] == [9, 8, 9]
    assert found.profit_change[1] == pytest.approx((2 / 9 - 1 / 8) * 0.9025**3)
    assert found.stderr == (0, 0)


STEADY = Market(horizon=2, stock="unlimited", sales="expected", prices=[100, 200, 300])


def test_one_copy_of_a_learner_plays_all_the_seasons():
    class Impatient:
        periods = 0

        def __call__(self, view):
            self.periods += 1
            return 200 if self.periods <= 2 * 1_050 else 300

    found = training.punish(Impatient(), "fixed:price=300", market=STEADY, episodes=1_400)
    assert found.undisturbed[0] == pytest.approx([225, 225])
    assert found.disturbed[0] == pytest.approx([225, 125])
    assert "compare several seeds" in found.note
    assert training.punish("uk", "pk", market=Market(horizon=2, stock=2), episodes=5).note is None


def test_a_batched_agent_keeps_what_its_shallow_copies_share():
    class Impatient(BatchAgent):
        def __init__(self, market, seat):
            super().__init__(market, seat)
            self.calls = []

        def act_many(self, observations, slots):
            self.calls.append(len(slots))
            return np.full(len(slots), 1 if len(self.calls) <= 2 else 2)

    found = training.punish(Impatient(STEADY, 0), "fixed:price=300", market=STEADY)
    assert found.undisturbed[0] == pytest.approx([250, 250])
    assert "1,000 seasons is played by a new shallow copy" in found.note
