"""Our small ViT, pretrained on motion signals. docs/compact.md describes it."""

from imgts.vision.compact._fitting import fit, transform

__all__ = ["fit", "transform"]
