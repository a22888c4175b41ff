"""Classifiers for fused features. Any of scikit-learn's will do as well."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
