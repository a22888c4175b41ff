"""The papers' preprocessing, as transformers on (windows, channels, time).

Each works on one window at a time, so it gives the same result in training and on a live stream,
and each accepts a list of windows of unequal length.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
