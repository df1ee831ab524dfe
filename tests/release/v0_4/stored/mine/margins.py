def below(price, floor):
    return max(price - 40, floor)
