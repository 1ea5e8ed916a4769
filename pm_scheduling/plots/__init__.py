"""Figures. Each function draws on the `ax` it is given, or on a new one, and returns it."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
