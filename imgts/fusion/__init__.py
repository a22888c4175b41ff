"""Joining the encodings' features into one vector."""

from imgts.fusion._estimator import GatedFusion

__all__ = ["GatedFusion"]
