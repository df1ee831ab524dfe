"""From a log of sales to the price to ask next."""

from training.advice.advising import advise
from training.advice.results import Advice

__all__ = ["Advice", "advise"]
