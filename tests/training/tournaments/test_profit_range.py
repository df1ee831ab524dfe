from duopoly_env import load_market
from training import evaluate
from training.tournaments.play.jobs import profit_range


def test_the_bins_follow_the_discount_when_moves_are_simultaneous():
    market = load_market("calvano").replace(horizon=100)
    cheap, dear = (f"fixed:price={market.prices[action]}" for action in (9, -1))
    earned = evaluate(cheap, dear, market=market).profit[0]
    assert earned <= profit_range(market)[1] < 1.5 * earned
