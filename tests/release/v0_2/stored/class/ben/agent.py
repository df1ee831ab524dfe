from schedule import PRICES


def agent(view):
    return PRICES[view.period]
