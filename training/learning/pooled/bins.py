"""Large stocks are gathered into bins, so that a table's size does not grow with them."""

import numpy as np


def stock_bins(stock: int, most: int) -> np.ndarray:
    """The bin of each stock from 0 to `stock`, in at most `most` bins.

    The bins are narrowest where the stock is low, since one item matters most there.
    """
    stocks = np.arange(stock + 1)
    if stock < most:
        return stocks
    return np.unique(np.ceil((most - 1) * (stocks / stock) ** 0.6), return_inverse=True)[1]
