"""timm and torchvision backbones, frozen or fine-tuned. ``ViTFeatures`` is their public face."""

from imgts.vision.pretrained._fitting import fit, transform

__all__ = ["fit", "transform"]
