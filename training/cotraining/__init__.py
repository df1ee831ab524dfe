"""Two learners that learn at the same time, and the evidence on whether they collude."""

from training.cotraining.results import CotrainingResults
from training.cotraining.study import cotrain
from training.cotraining.wording import CAUTION, findings, number_form

__all__ = ["CAUTION", "CotrainingResults", "cotrain", "findings", "number_form"]
