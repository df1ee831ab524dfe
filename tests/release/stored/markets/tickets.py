import math


def rate(time, price, rival_price):
    interested = (2 + time / 10) * math.exp(-price / 40)
    if not rival_price:
        return interested
    return interested / (1 + math.exp((price - rival_price) / 8))
