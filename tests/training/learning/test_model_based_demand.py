import numpy as np
import pytest

import agents
from duopoly_env import LogitDemand, Market
from duopoly_env.agent import GivenTable
from training.fitting import SalesLog
from training.learning import play_seasons
from training.learning.model_based import DemandPosterior, FirmRecord, estimate_demand
from training.learning.model_based.planner import spread
from training.learning.model_based.sales import GroupedSales

PRICES = np.arange(40, 321, 40)
MARKET = Market(horizon=8, stock=(3, 4), prices=PRICES, demand=LogitDemand(arrivals=1.5))


def logit(price, rival_price):
    own, rival = np.exp(4 - 0.02 * price), np.exp(4 - 0.02 * rival_price) * (rival_price > 0)
    return 1.5 * own / (1 + own + rival)


TRUE = logit(PRICES[:, None], np.r_[0, PRICES])


def posterior_of(market, seasons, seat=0, seated=None):
    seated = seated or [agents.make("random", market, each) for each in range(2)]
    seen = FirmRecord.of(play_seasons(seated, seasons, 0), seat)
    posterior = DemandPosterior(market, market.stock[seat] / market.horizon)
    posterior.fit(GroupedSales.of_record(market, seat, seen))
    return posterior


def log_of(rows, size, rng, noise=0.0, stock=np.inf):
    """Prices off the grid, and a demand that is `size` times the market's."""
    price, rival_price = rng.uniform(40, 320, (2, rows))
    means = size * logit(price, rival_price) * rng.lognormal(-(noise**2) / 2, noise, rows)
    sales, ones = np.minimum(rng.poisson(means), stock), np.ones(rows)
    start = np.arange(rows) % MARKET.horizon
    return SalesLog(price, rival_price, sales, stock * ones, ones, 0 * ones, start, 0 * ones)


@pytest.mark.parametrize(
    ("moves", "key", "seat"), [("alternating", "seasonality", 1), ("simultaneous", "cycle", 0)]
)
def test_it_finds_a_known_kind_with_its_multipliers(moves, key, seat):
    market = MARKET.replace(demand=LogitDemand(arrivals=1.5, **{key: (0.5, 1.5)}), moves=moves)
    posterior = posterior_of(market, 3_000, seat)
    assert posterior.weights["logit"] > 0.9
    true = market.demand.multipliers(np.arange(8), 8)[:, None, None] * TRUE
    assert abs(posterior.rates() - true).sum() < 0.08 * true.sum()


def test_it_follows_a_demand_of_no_known_kind():
    def stepped(time, price, rival_price):
        return (0.9 if price < 150 else 0.15) * (0.5 if 0 < rival_price <= price else 1)

    true = np.vectorize(stepped)(0, PRICES[:, None], np.r_[0, PRICES])
    found = posterior_of(MARKET.replace(demand=stepped), 3_000).rates().mean(axis=0)
    assert found == pytest.approx(true, rel=0.3, abs=0.04)


@pytest.mark.slow
def test_a_rival_that_answers_our_sales_does_not_bias_the_demand():
    market = Market(horizon=20, stock=4, prices=range(40, 401, 20))
    explorer = GivenTable(market, 0, spread(agents.make("uk", market).table, 19, 0.5))
    rates = posterior_of(market, 8_000, seated=[explorer, agents.make("fk", market, 1)]).rates()
    dearer, cheaper = rates[10, 8, [11, 7]]  # we ask 200, and the rival 240 or 160
    assert dearer / cheaper == pytest.approx((80 / 120) / (32 / 104), rel=0.08)


@pytest.mark.parametrize(("size", "stock"), [(1, 1), (30, 20), (3_000, np.inf)])
def test_a_log_may_have_sales_of_any_size_that_a_stock_cuts_short(size, stock):
    log = log_of(2_000, size, np.random.default_rng(0), stock=stock)
    found = estimate_demand(MARKET, log).rates(periods=range(2, 4))[..., 1:]
    assert abs(found - size * TRUE[:, 1:]).mean() < 0.1 * size * TRUE.mean()


@pytest.mark.parametrize(
    ("size", "noise"), [(1, 0), pytest.param(200, 0.3, marks=pytest.mark.slow)]
)
def test_the_draws_cover_the_true_rate(size, noise):
    rng, errors = np.random.default_rng(0), []
    for _ in range(8):
        posterior = estimate_demand(MARKET, log_of(200, size, rng, noise))
        draws = np.log(posterior.draws(100, rng, range(3, 4))[:, 0, 1:6:2, 4] / size)
        errors.append((draws.mean(axis=0) - np.log(TRUE[1:6:2, 4])) / draws.std(axis=0))
    assert 0.4 < np.sqrt(np.square(errors).mean()) < 1.6


def test_it_hopes_most_where_it_has_seen_least():
    seated = [agents.make("fixed:price=160", MARKET, seat) for seat in range(2)]
    posterior = posterior_of(MARKET, 200, seated=seated)
    hope = (posterior.rates(optimism=1) / posterior.rates())[2, :, 4]
    assert hope.argmin() == 3
    assert hope[3] < 1.2 < 1.5 < hope[6]


def test_without_any_seasons_it_keeps_its_prior():
    posterior = DemandPosterior(MARKET, 0.5)
    prior = posterior.rates()
    posterior.fit(GroupedSales.of_record(MARKET, 0, FirmRecord(*np.zeros((5, 0, 8), int))))
    np.testing.assert_array_equal(posterior.rates(), prior)
    assert (np.diff(prior, axis=1) < 0).all()
