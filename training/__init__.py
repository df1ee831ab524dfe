"""What users run: evaluation, training, tournaments and the paper's reproduction.

The names are listed in `__init__.pyi`, and load on first use, so that `duopoly --help` is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
