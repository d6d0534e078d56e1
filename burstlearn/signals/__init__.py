"""The one door for input, and cleaning."""

import lazy_loader

# Every estimator imports this package, so its public names load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
