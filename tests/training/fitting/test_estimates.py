"""The estimates, against independent ones and against the markets that made the logs."""

import numpy as np
import pytest
from scipy import optimize, stats

import training
from duopoly_env import Market, load_market
from duopoly_env.markets import KINDS, move_times, tabulate
from training.fitting import estimation, fit
from training.fitting.poisson import Poisson
from training.fitting.rates import Setting, row_means, row_times
from training.fitting.sales_log import SalesLog


def exponential(period, price, rival):
    return np.exp(2.5 - 0.03 * price + 0.01 * np.where(rival > 0, rival, 100))


def logit(period, price, rival):
    own, other = np.exp(3 - 0.06 * price), np.exp(3 - 0.06 * rival) * (rival > 0)
    return 12 * own / (1 + own + other)


def linear(period, price, rival):
    choke = (9 + 0.04 * price) / 0.12
    rival = np.where(rival > 0, np.minimum(rival, choke), choke)
    return np.maximum(9 - 0.12 * price + 0.04 * rival, 0)


def power(period, price, rival):
    low = np.minimum(price, rival)
    share = np.where(rival > 0, (rival - 0.7 * low) / (price + rival - 1.4 * low), 1)
    return share * -np.expm1(-500 * price ** (-1.9 + 0.5 * (period + 0.001) / 20))


TRUTHS = {
    exponential: {"intercept": 2.5, "slope": 0.03, "cross": 0.01},
    logit: {"arrivals": 12, "sensitivity": 0.06, "quality": 3},
    linear: {"intercept": 9, "slope": 0.12, "cross": 0.04},
    power: {"scale": 500, "elasticity": 1.9, "drift": 0.5, "substitution": 0.7},
}


def design(log):
    highest = max(log["price"].max(), log["rival_price"].max())
    rival = np.where(log["rival_price"] > 0, log["rival_price"], highest)
    return np.column_stack([np.ones_like(rival), -log["price"], rival])


def regression(x, sales):
    """Iteratively reweighted least squares, with quasi-Poisson standard errors."""
    mean = sales + 0.5
    for _ in range(30):
        response = np.log(mean) + sales / mean - 1
        best = np.linalg.solve(x.T * mean @ x, x.T * mean @ response)
        mean = np.exp(x @ best)
    dispersion = ((sales - mean) ** 2 / mean).sum() / (len(x) - len(best))
    return best, np.sqrt(np.diag(np.linalg.inv(x.T * mean @ x)) * max(dispersion, 1)), dispersion


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("sample_rows", [20_000, 100])
def test_it_is_a_poisson_regression(make_log, monkeypatch, sample_rows):
    monkeypatch.setattr(estimation, "SAMPLE_ROWS", sample_rows)
    noise = np.random.default_rng(1).gamma(2, 1000, (20, 20))
    log = make_log(lambda *row: exponential(*row) * noise)
    best, stderr, dispersion = regression(design(log), log["sales"])
    result = fit(log, kind="exponential")
    assert list(result.parameters.values()) == pytest.approx(best, rel=1e-5)
    assert list(result.stderr.values()) == pytest.approx(stderr, rel=1e-4)
    assert result.dispersion == pytest.approx(dispersion, rel=1e-4)
    assert says(result, "far from Poisson")


def test_multipliers_are_a_regression_on_dummies(make_log):
    cycle, parts = np.array([0.5, 1, 1.5]), np.array([1.4, 0.6])
    log = make_log(lambda t, *prices: exponential(t, *prices) * cycle[t % 3] * parts[t // 10])
    period = log["period"]
    x = np.column_stack([design(log), period % 3 == 1, period % 3 == 2, period >= 10])
    best, stderr, _ = regression(x, log["sales"])
    result = fit(log | {"period": period + 1}, kind="exponential", cycle=3, seasonality=2)
    found = result.parameters
    ratios = np.exp([0, *best[3:5]])
    assert found["cycle"] == pytest.approx(ratios / ratios.mean(), rel=1e-4)
    assert np.log(found["seasonality"][1] / found["seasonality"][0]) == pytest.approx(best[5], 1e-4)
    # With a mean of 1, the entries are 2 / (1 + e^b) and the rest, which gives the delta method.
    by_hand = np.prod(found["seasonality"]) / 2 * stderr[5]
    assert result.stderr["seasonality"] == pytest.approx([by_hand] * 2, rel=1e-3)
    assert [row["parameter"] for row in result.rows()][3:5] == ["cycle[0]", "cycle[1]"]


def test_the_multipliers_can_lift_power_demand_above_its_cap(make_log):
    log = make_log(lambda t, *prices: power(t, *prices) * np.array([4, 8])[t % 2], seasons=100)
    assert fit(log, kind="power", cycle=2).parameters["cycle"] == pytest.approx([4, 8], rel=0.15)
    assert says(fit(log, kind="power"), "at most 1 a period")


def test_a_row_that_sold_out_is_censored(make_log):
    log = make_log(exponential, stock=4)
    x, out = design(log) / [1, 50, 50], log["sales"] == 4

    def loss(coefficients):
        demand = stats.poisson(np.exp(x @ coefficients))
        return -np.where(out, demand.logsf(3), demand.logpmf(log["sales"])).sum()

    best = optimize.minimize(loss, [2, 1, 0]).x / [1, 50, 50]
    result = fit(log, kind="exponential")
    assert list(result.parameters.values()) == pytest.approx(best, rel=1e-3)
    assert result.censored == out.sum() > 150
    assert result.dispersion == pytest.approx(1, abs=0.2)

    empty = log | {"season": log["season"] + 20, "stock": 0 * out, "sales": 0 * out}
    longer = fit({name: np.append(log[name], empty[name]) for name in log}, kind="exponential")
    assert longer.parameters == result.parameters
    assert "Left out 400 rows (401, 402, 403, ...) that began sold out." in longer.notes


@pytest.mark.parametrize(("mean", "stock"), [(0.3, 1), (3, 2), (5, 7), (30, 12), (0.01, 200)])
def test_the_censored_moments_and_tail(mean, stock):
    one, count = np.ones(1), np.arange(400)
    log = SalesLog(one, one, stock * one, stock * one, one, one, one, one)
    pmf, sales = stats.poisson.pmf(count, mean), np.minimum(count, stock)
    expected = pmf @ sales
    assert np.ravel(Poisson().moments(log, mean * one)) == pytest.approx(
        [expected, pmf @ (sales - expected) ** 2]
    )
    tail = np.logaddexp.reduce(stats.poisson.logpmf(count[stock:], mean))
    assert Poisson().deviances(log, mean * one) == pytest.approx(-2 * tail)


@pytest.mark.parametrize(
    "rate",
    [exponential, *(pytest.param(rate, marks=pytest.mark.slow) for rate in (logit, linear, power))],
    ids=lambda rate: rate.__name__,
)
def test_the_true_kind_is_chosen_and_recovered(make_log, rate):
    result = fit(make_log(rate, seasons=500 if rate is power else 60))
    assert (result.kind, result.held_out, result.warnings) == (rate.__name__, "seasons", [])
    assert len(result.comparison) == 4
    for key, true in TRUTHS[rate].items():
        assert abs(result.parameters[key] - true) < 3 * result.stderr[key] < 2 * true


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"function", "table"}))
def test_a_row_has_the_mean_that_the_market_plays(kind):
    demand = KINDS[kind](cycle=(1, 2, 3), seasonality=(1, 5))
    market = Market(horizon=5, prices=(30, 100, 170, 390), delay=0.3, demand=demand)
    move, own, rival = (axis.ravel() for axis in np.mgrid[1:10, 1:5, 0:5])
    rates, times, prices = tabulate(market), move_times(market), np.array((0, *market.prices))
    log = SalesLog(
        prices[own], prices[rival], own, own, np.diff(times)[move], own, times[move], 0 * own
    )
    setting = Setting(5, market.offsets, 390)
    when = row_times(log, setting)
    means = row_means(demand, log, when, setting) * demand.multipliers(when, 5)
    assert means == pytest.approx(rates.trend[move, 0, own] * rates.base[0, 0, own, rival])


@pytest.mark.slow
def test_from_simulated_seasons_to_a_policy(folder):
    true, lines = load_market(), ["season,period,duration,price,rival_price,stock,sales"]
    for number in range(200):
        season = training.play("random", "random", seed=number)
        for move in range(1, 100):  # nobody buys before both firms have a price
            cells = *season.prices[move], season.stock[move, 0], season.sales[move, 0]
            lines.append(",".join(map(str, (number, move // 2, 0.5, *cells))))
    (folder / "log.csv").write_text("\n".join(lines))

    result = fit("log.csv", "fitted.toml", market="default")
    assert result.kind == "power"
    assert load_market("fitted.toml") == true.replace(demand=result.market.demand)
    for key, value in result.parameters.items():
        assert abs(value - getattr(true.demand, key)) < 3 * result.stderr[key]

    def share(market, name):
        training.solve("fk", market=market, save=name)
        return training.score(name, "fk", market=true).share

    # No fit can promise 99%: FK is so finely tuned to its rival that it misses that even when the
    # scale alone is wrong by 1%, which is less than the luck of these seasons' 2,000 sales.
    assert 0.98 < share("fitted.toml", "fitted") < 1
    assert share(true.replace(demand=true.demand.replace(scale=10_100)), "near") < 0.99


@pytest.mark.parametrize("items", [1, 3])
def test_one_unlikely_sale_does_not_decide_the_dispersion(items):
    """Customers who each buy so many items make sales with just that dispersion."""
    rng = np.random.default_rng(0)
    price = np.linspace(10, 400, 5_000)
    sales = items * rng.poisson(np.exp(0.3 - 0.03 * price) / items)
    sales[-1] = 1  # where the mean is under 1e-5
    result = fit({"price": price, "sales": sales}, kind="exponential")
    assert result.dispersion == pytest.approx(items, rel=0.3)
    assert bool(says(result, "far from Poisson")) == (items > 1)


def test_a_rise_with_the_price_is_warned_of(make_log):
    log = make_log(lambda period, price, rival: price / 20)
    assert all(says(fit(log, kind=kind), "rises with") for kind in ("exponential", "logit", None))


def test_what_the_log_cannot_tell_is_warned_of(make_log):
    log = make_log(exponential)
    fixed = fit(log | {"price": np.full(400, 50)}, kind="exponential")
    assert fixed.stderr["slope"] is None
    assert says(fixed, "not identified: slope")

    for kind, key in ("exponential", "cross"), ("linear", "cross"), ("power", "substitution"):
        alone = fit({name: log[name] for name in ("price", "sales")}, kind=kind)
        assert alone.stderr[key] is None
        assert says(alone, "no rival's price")

    matched = fit(log | {"rival_price": log["price"] - 1}, kind="exponential")
    assert matched.parameters["cross"] == 0
    assert says(matched, "not identified: cross")

    closed = fit({name: cells[log["period"] % 7 != 3] for name, cells in log.items()}, cycle=7)
    assert (closed.parameters["cycle"][3], closed.stderr["cycle"][3]) == (1, None)
    assert says(closed, "not identified: cycle[3]")

    narrow = make_log(lambda *row: np.full((20, 20), 2))
    narrow["price"] = 50 + narrow["price"] / 1000
    assert says(fit(narrow, kind="exponential"), "not identified well")


def test_sales_that_are_too_regular_or_that_stop_are_warned_of(make_log):
    log = make_log(exponential)
    regular = exponential(0, log["price"], log["rival_price"]).round()
    assert says(fit(log | {"sales": regular}, kind="exponential"), "will vary more")
    total = np.minimum(log["sales"].reshape(20, 20).cumsum(axis=1), 60)
    stopped = log | {"sales": np.diff(total, prepend=0).ravel()}
    assert says(fit(stopped, kind="exponential"), "sold exactly 60")


def test_a_search_that_is_cut_short_is_warned_of(make_log, monkeypatch):
    monkeypatch.setattr(estimation, "_MOST_STEPS", 1)
    assert says(fit(make_log(exponential), kind="exponential"), "stopped before it came to rest")
