"""Constructions and local searches, their pymoo wrappers, and the helpers to write your own."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
