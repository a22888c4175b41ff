"""Pictures of signals, their images and predictions, as matplotlib figures."""

from imgts.plots._images import plot_images
from imgts.plots._timeline import plot_timeline

__all__ = ["plot_images", "plot_timeline"]
