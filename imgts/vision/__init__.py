"""Turning images into features."""

from imgts.vision._features import ViTFeatures

__all__ = ["ViTFeatures"]
