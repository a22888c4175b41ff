"""Using a trained model: classifying whole recordings, and the model file.

Names load on first use, so that reading a manifest does not wait for scikit-learn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
