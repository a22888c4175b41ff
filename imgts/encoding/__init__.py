"""Drawing windows as images."""

from imgts.encoding._encoder import ImageEncoder
from imgts.encoding._stack import ImageStack

__all__ = ["ImageEncoder", "ImageStack"]
