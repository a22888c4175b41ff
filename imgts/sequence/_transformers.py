"""The three papers' transformers, as estimators."""

from dataclasses import dataclass
from typing import Any

from sklearn.utils import Tags
from torch import nn

from imgts._core.errors import check_choice, check_integer, check_number
from imgts.sequence._networks import sks
from imgts.sequence._networks.encoder import projected_encoder
from imgts.sequence._networks.imu import IMUTransformer
from imgts.sequence._networks.layers import AttentionPooling, Excerpt, Mean, SqueezeExcitation
from imgts.sequence._single import PaperClassifier


@dataclass(kw_only=True, eq=False, repr=False)
class _EncoderClassifier(PaperClassifier):
    width: int = 128
    depth: int = 2
    heads: int = 4
    dropout: float = 0.1
    excerpt: int | None = 32

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"excerpt": None} | state)  # as it was trained, if stored without

    def _gains_from_bfloat16(self) -> bool:
        return True

    def _check_sizes(self, *switches: str, **divisors: int) -> None:
        check_integer("width", self.width)
        check_integer("depth", self.depth)
        check_number("dropout", self.dropout, 0, 0.99)
        if self.excerpt is not None:
            check_integer("excerpt", self.excerpt)
        for name in switches:
            check_choice(f"{name} setting", getattr(self, name), (True, False))
        for name, divisor in {"heads": self.heads, **divisors}.items():
            check_integer(name, divisor)
            if self.width % divisor:
                raise ValueError(
                    f"width={self.width} cannot be shared equally among {divisor} {name}. "
                    f"Use a multiple of {divisor}."
                )

    def _encoder(self, positions: bool, runs: int | None = None) -> nn.Module:
        sizes = self.n_channels_, self.width, self.depth, self.heads, self.dropout
        return projected_encoder(*sizes, positions=positions, excerpt=Excerpt(self.excerpt, runs))


@dataclass(kw_only=True, eq=False, repr=False)
class SKSTransformerClassifier(_EncoderClassifier):
    """Feng et al.'s SKS-Transformer.

    An encoder feeds two branches, selective kernels (SK) and squeeze-enhanced axial attention
    (SEA). A gate blends them for each step and feature, and the time mean is classified.

    Parameters
    ----------
    width, depth, heads : int
        The encoder's features, layers and attention heads.
    dropout : float
        The share of each sub-layer's output that training drops.
    excerpt : int or None, default=32
        Train on this many of each window's time steps, drawn anew in each epoch, and on whole
        windows only for the last twentieth. None always uses whole windows, as the paper does.
    selective_kernel, axial_attention, gate : bool
        False gives the paper's No_SK, No_SEA and No_Gate; the first two together, No_Attn.
    kernel_weights : {"feature", "branch"}
        Whether each feature chooses its own kernel sizes, or all choose together.
    columns : int
        How many columns SEA folds the features into.

    Examples
    --------
    >>> SKSTransformerClassifier(gate=False, epochs=10)
    SKSTransformerClassifier(epochs=10, gate=False)
    """

    selective_kernel: bool = True
    axial_attention: bool = True
    gate: bool = True
    kernel_weights: str = "feature"
    columns: int = 4

    def _build_network(self) -> nn.Module:
        switches = ("selective_kernel", "axial_attention", "gate")
        self._check_sizes(*switches, columns=self.columns, groups=sks.KERNEL_GROUPS)
        check_choice("kernel_weights", self.kernel_weights, ("feature", "branch"))
        encoder = self._encoder(positions=False, runs=3)  # its convolutions need neighbours
        branches: list[nn.Module] = []
        if self.selective_kernel:
            per_feature = self.kernel_weights == "feature"
            branches.append(sks.SelectiveKernel(self.width, per_feature=per_feature))
        if self.axial_attention:
            branches.append(sks.SqueezeEnhancedAxial(self.width, self.columns))
        if len(branches) == 2:
            branches = [sks.GatedBranches(branches[0], branches[1], self.width, gate=self.gate)]
        return nn.Sequential(
            encoder, *branches, Mean(dim=1), nn.Linear(self.width, len(self.classes_))
        )


@dataclass(kw_only=True, eq=False, repr=False)
class SETransformerClassifier(_EncoderClassifier):
    """SETransformer: an encoder, squeeze-excitation over features, attention pooling over time.

    As published it has no positions, so it ignores the order of a window's samples.

    Parameters
    ----------
    width, depth, heads : int
        The encoder's features, layers and attention heads.
    dropout : float
        The share of each sub-layer's output that training drops.
    excerpt : int or None, default=32
        Train on this many of each window's time steps, drawn anew in each epoch, and on whole
        windows only for the last twentieth. None always uses whole windows, as the paper does.
    squeeze_excitation : bool
        Weigh each feature by a gate that is computed from the whole window.
    pool : {"attention", "mean"}
        How the time steps become one vector.
    positions : bool
        Add sinusoidal positions, so that order matters.

    Examples
    --------
    >>> SETransformerClassifier(positions=True)
    SETransformerClassifier(positions=True)
    """

    _window_budget = 100_000  # it learns more slowly than the other three

    squeeze_excitation: bool = True
    pool: str = "attention"
    positions: bool = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = not self.positions  # a table's columns look alike to it
        return tags

    def _build_network(self) -> nn.Module:
        self._check_sizes("squeeze_excitation", "positions")
        check_choice("pool", self.pool, ("attention", "mean"))
        return nn.Sequential(
            self._encoder(self.positions),
            SqueezeExcitation(self.width) if self.squeeze_excitation else nn.Identity(),
            AttentionPooling(self.width) if self.pool == "attention" else Mean(dim=1),
            nn.Linear(self.width, len(self.classes_)),
        )


@dataclass(kw_only=True, eq=False, repr=False)
class IMUTransformerClassifier(_EncoderClassifier):
    """Le, Tran and Pham's transformer: convolutional embedding, class token, learned positions.

    Parameters
    ----------
    width, depth, heads : int
        The encoder's features, layers and attention heads.
    dropout : float
        The share of each sub-layer's output that training drops.
    excerpt : int or None, default=32
        Train on this many of each window's time steps, drawn anew in each epoch, and on whole
        windows only for the last twentieth. None always uses whole windows, as the paper does.
    kernel_size : int
        Of the embedding's four convolutions. The paper gives none; the code it builds on has 1.
    pre_norm : bool
        Normalise before each sub-layer, as the paper's equations do, rather than after it, as
        the code that the paper builds on does.

    Examples
    --------
    >>> IMUTransformerClassifier(depth=3)
    IMUTransformerClassifier(depth=3)
    """

    width: int = 64
    depth: int = 6
    heads: int = 8
    kernel_size: int = 5
    pre_norm: bool = True

    def _build_network(self) -> nn.Module:
        self._check_sizes("pre_norm")
        check_integer("kernel_size", self.kernel_size)
        return IMUTransformer(
            self.n_channels_,
            self.n_timesteps_,
            len(self.classes_),
            width=self.width,
            depth=self.depth,
            heads=self.heads,
            dropout=self.dropout,
            kernel_size=self.kernel_size,
            pre_norm=self.pre_norm,
            excerpt=self.excerpt,
        )
