"""The vision step."""

import copy
import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from imgts._core.devices import seeded
from imgts._core.errors import check_choice, check_integer, check_number
from imgts._core.estimators import NoTableMixin
from imgts._core.validation import encode_labels
from imgts.encoding import ImageStack
from imgts.vision._backbone import Backbone
from imgts.vision._defaults import VIT_B16
from imgts.vision._extractor import Extractor
from imgts.vision._images import Images, check_images, require_stack
from imgts.vision._precision import PRECISIONS
from imgts.vision._windows import usual_length
from imgts.vision.compact import CompactBackbone


class ViTFeatures(NoTableMixin, TransformerMixin, BaseEstimator):
    """Describe each image by a vision network's features.

    Takes the output of :class:`~imgts.ImageEncoder`. Gives float32 of shape
    (windows, encodings, features), with the features of every sensor side by side. A parameter
    left at None takes the backbone's own value. The defaults are the ViTGS paper's: ViT-B/16 at
    224², frozen, giving its last class token.

    Parameters
    ----------
    backbone : str or path, default="vit_base_patch16_224"
        ViT-B/16, with Google's ImageNet weights; ``"compact"``, our small ViT, which is in the
        package; a ViT or DINOv2 on the Hugging Face hub, such as ``"facebook/dinov2-small"``, or
        its folder; or the name of any timm or torchvision model. ``"NAME.TAG"`` picks one of
        timm's weights, and ``"torchvision:resnet18"`` settles a name that both libraries have.
    weights : path, optional
        A .safetensors, .pth or .bin file, or a timm or Hugging Face model folder. Its
        classification head is ignored; all else must match. By default the published weights are
        downloaded once.
    image_size : int or "auto", optional
        By default the encoder's, if it has one, else the size that the backbone was trained at.
        ``"auto"`` puts six patches a side (96 for ViT-B/16) in place of a ViT's own size.
    layer : int or "auto", optional
        The block (of a CNN, the stage) to stop after, from 1; -1 is the last. ``"auto"`` is a
        standard ViT's second block, and the whole of any other network.
    pool : {"cls", "mean", "auto"}, optional
        The class token, or the mean over the image. ``"auto"`` is the mean for a standard ViT,
        and any other network's own pooling.
    epochs : int, default=0
        Passes of training on the labels. 0, the default, is frozen.
    learning_rate : float, optional
        The peak rate of fine-tuning: 1e-4, or 1e-3 for "compact".
    batch_size : int, optional
        Windows in a training step, and images in a forward pass.
    rotation : float, optional
        How far a sensor may be turned from one wearing to the next, as a deviation in degrees.
        ``fit`` then turns, retimes and rescales copies of training windows, and whitens the
        features so that they depend less on such changes. It is 10 for "compact", and off for
        the others. Set it to 0 if your triples are not x, y, z: "compact", and any backbone with
        ``statistics``, then whiten against the other two changes only.
    statistics : bool, optional
        Add the channels' levels, spectra and correlations to the features. On for "compact", and
        off for the others. With ``rotation`` too, each image's features are condensed to 96, so
        that the statistics count beside them.
    precision : {"auto", "float32", "bfloat16", "float16", "int8"}, default="auto"
        ``"auto"`` is the fastest on the device that keeps the features. ``"int8"`` is compared
        with float32 on some of the training images, and dropped with a warning if they disagree.
    cache : bool or path, default=True
        Remember the features of images already seen: True in this process, a folder on disk too.
    cache_gb : float, default=2.0
        The most that the folder may hold.
    embed_weights : bool, optional
        Whether pickles and model files hold a frozen backbone's weights, or only their name and
        checksum. By default they hold a local file's, and refer to published ones.
    device : str, default="auto"
        ``"cpu"``, ``"cuda"``, ``"cuda:N"`` or ``"mps"``. ``"auto"`` takes a GPU if there is one.
    verbose : bool, optional
        Whether to show progress bars. By default, describing images gets one once it has taken
        three seconds, in a terminal or a notebook.
    random_state : int, RandomState or None, default=None
        Seeds fine-tuning and the whitening. A frozen backbone takes None as 0.

    Attributes
    ----------
    state_ : dict
        All that the backbone needs to run, as arrays and plain data.
    history_ : list of dict
        A row for each epoch of training.
    n_parameters_ : int
        The number of weights in the network.
    n_encodings_, n_sensors_ : int
        The layout of the images in ``fit``.

    References
    ----------
    A. Dosovitskiy et al., "An image is worth 16x16 words", 2021.

    Examples
    --------
    >>> from imgts import ImageEncoder
    >>> images = ImageEncoder().fit_transform(np.random.default_rng(0).normal(size=(4, 6, 100)))
    >>> ViTFeatures("compact").fit_transform(images).shape[:2]
    (4, 3)
    """

    def __init__(
        self,
        backbone: str | os.PathLike[str] = VIT_B16,
        *,
        weights: Any = None,
        image_size: int | str | None = None,
        layer: int | str | None = None,
        pool: str | None = None,
        epochs: int = 0,
        learning_rate: float | None = None,
        batch_size: int | None = None,
        rotation: float | None = None,
        statistics: bool | None = None,
        precision: str = "auto",
        cache: Any = True,
        cache_gb: float = 2.0,
        embed_weights: bool | None = None,
        device: str = "auto",
        verbose: bool | None = None,
        random_state: Any = None,
    ) -> None:
        self.backbone = backbone
        self.weights = weights
        self.image_size = image_size
        self.layer = layer
        self.pool = pool
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.rotation = rotation
        self.statistics = statistics
        self.precision = precision
        self.cache = cache
        self.cache_gb = cache_gb
        self.embed_weights = embed_weights
        self.device = device
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Load the backbone, train it on ``y`` unless it is frozen, and learn any whitening.

        Parameters
        ----------
        X : ImageStack, or ndarray of shape (windows, encodings, sensors, 3, size, size)
            The encoder's output. "compact", ``statistics`` and ``rotation`` cannot take an array.
        y : array-like of shape (windows,), optional
            The labels, which only fine-tuning needs.

        Returns
        -------
        self
        """
        self._check_parameters()
        images = check_images(X)
        codes = encode_labels(self, images, y)[1] if self.epochs else None
        kind = "compact" if self.backbone == "compact" else "pretrained"
        backbone = _backbone_class(kind)
        statistics = backbone.STATISTICS if self.statistics is None else self.statistics
        rotation = backbone.ROTATION if self.rotation is None else self.rotation
        if not (rotation or statistics or backbone.ROTATION):
            rotation = None  # on its own, rotation=0 asks for nothing
        steps = {}
        if statistics or rotation is not None:
            length = usual_length(require_stack(images))
            steps = {"statistics": statistics, "detail": True, "length": length}
        # A frozen backbone is expected to give the same features every time.
        with seeded(0 if self.random_state is None and codes is None else self.random_state):
            state = steps | backbone.fit(images, codes, self)
            if rotation is not None:
                extractor = Extractor(backbone(state, images, self), state, images, self.verbose)
                state["whitening"] = extractor.learn_whitening(rotation)
        self.state_, self.kind_ = state, kind
        self.n_encodings_: int = images.shape[1]
        self.n_sensors_: int = images.shape[2]
        self.history_, self.n_parameters_ = state["history"], state["n_parameters"]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Describe the images.

        Parameters
        ----------
        X : ImageStack, or ndarray of shape (windows, encodings, sensors, 3, size, size)
            From the same encoder as in ``fit``.

        Returns
        -------
        ndarray of shape (windows, encodings, features)
        """
        check_is_fitted(self)
        self._check_parameters()
        return self._extractor(check_images(X)).features()

    def _as_function(self, example: ImageStack) -> Callable[[Tensor], Tensor]:
        """The encoder that made ``example``, and this step, as float32 tensor operations.

        The function takes raw (windows, channels, time), and is made to be traced.
        """
        exact = copy.copy(self).set_params(precision="float32", device="cpu")
        return exact._extractor(example).features_of_series

    def _extractor(self, images: Images) -> Extractor:
        if images.shape[1:3] != (self.n_encodings_, self.n_sensors_):
            raise ValueError(
                f"X has {images.shape[1]} encodings of {images.shape[2]} sensors, but ViTFeatures "
                f"was fitted on {self.n_encodings_} of {self.n_sensors_}. Use the same encoder."
            )
        backbone = _backbone_class(self.kind_)(self.state_, images, self)
        return Extractor(backbone, self.state_, images, self.verbose)

    def _check_parameters(self) -> None:
        if not isinstance(self.backbone, str | os.PathLike):
            raise ValueError(f"backbone must be a name such as {VIT_B16!r}, not {self.backbone!r}.")
        for name, minimum in {"image_size": 1, "epochs": 0, "batch_size": 1}.items():
            value = getattr(self, name)
            if value is not None and (name, value) != ("image_size", "auto"):
                check_integer(name, value, minimum)
        for name in ("learning_rate", "rotation"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))
        check_choice("statistics", self.statistics, (None, True, False))
        check_choice("pool", self.pool, (None, "cls", "mean", "auto"))
        check_choice("precision", self.precision, PRECISIONS)
        check_choice("embed_weights", self.embed_weights, (None, True, False))
        check_number("cache_gb", self.cache_gb)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags


def _backbone_class(kind: str) -> type[Backbone]:
    if kind == "compact":
        return CompactBackbone
    # Imported late, so that the compact backbone never waits for timm and torchvision.
    from imgts.vision.pretrained import PretrainedBackbone

    return PretrainedBackbone
