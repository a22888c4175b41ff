"""SKS-Transformer: an encoder, then selective kernels and axial attention joined by a gate.

The paper gives the order of the stages but almost no sizes. Ours are those of the blocks it
builds on: SKNet's selective kernels and SeaFormer's squeeze-enhanced axial attention.
"""

import torch
from torch import Tensor, nn

from imgts.sequence._networks.encoder import attend
from imgts.sequence._networks.layers import mean

KERNELS, KERNEL_GROUPS = (1, 3, 5, 7), 8
HEADS, KEY_WIDTH, VALUE_WIDTH = 4, 64, 128  # the widths of all heads together
POSITIONS = 16


class ChannelsLast(nn.Sequential):
    """Run 2-D layers on (B, T, W, channels), the layout in which a CPU convolves fastest."""

    def forward(self, X: Tensor) -> Tensor:
        return super().forward(X.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


class Pointwise(nn.Sequential):
    """A 1 × 1 convolution over the last axis, then batch norm."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(nn.Linear(inputs, outputs, bias=False), nn.BatchNorm1d(outputs))

    def forward(self, X: Tensor) -> Tensor:
        return super().forward(X.flatten(0, -2)).unflatten(0, X.shape[:-1])


class SelectiveKernel(nn.Module):
    """SK: S = Σₖ aₖ ⊙ Uₖ over convolutions Uₖ of several sizes. (B, T, d) to the same."""

    def __init__(self, width: int, *, per_feature: bool) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            ChannelsLast(
                nn.Conv2d(width, width, (k, 1), padding=(k // 2, 0), groups=KERNEL_GROUPS),
                nn.BatchNorm2d(width),
                nn.ReLU(),
            )
            for k in KERNELS
        )
        hidden = max(32, width // 16)
        self.select = nn.Sequential(
            nn.Linear(width, hidden),
            nn.ReLU(),
            nn.Linear(hidden, len(KERNELS) * (width if per_feature else 1)),
            nn.Unflatten(1, (len(KERNELS), 1, -1)),
            nn.Softmax(dim=1),
        )

    def forward(self, H: Tensor) -> Tensor:
        U = [branch(H[:, :, None]).squeeze(2) for branch in self.branches]
        a = self.select(sum(mean(Uk, 1) for Uk in U))  # (B, kernels, 1, d or 1)
        return sum((a[:, k] * U[k] for k in range(1, len(U))), start=a[:, 0] * U[0])


class AxisAttention(nn.Module):
    """Attention along one axis of a map whose other axis has been averaged away."""

    def __init__(self) -> None:
        super().__init__()
        self.positions = nn.Parameter(torch.randn(1, 2 * KEY_WIDTH, POSITIONS))  # of Q, then K
        self.output = nn.Sequential(nn.ReLU6(), Pointwise(VALUE_WIDTH, VALUE_WIDTH))

    def forward(self, QK: Tensor, V: Tensor) -> Tensor:
        """Each is (B, length, its width); the result is shaped like V."""
        positions = nn.functional.interpolate(self.positions, QK.shape[1], mode="linear")
        Q, K = (QK + positions.transpose(1, 2).contiguous()).chunk(2, dim=2)
        # Heads of unequal key and value widths cannot use the fused kernel, so V goes in halves.
        return self.output(torch.cat([attend(Q, K, half, HEADS) for half in V.chunk(2, 2)], dim=2))


class SqueezeEnhancedAxial(nn.Module):
    """SEA: attention along time and along features, gating a local detail path.

    The paper needs a 4-D tensor but does not say how it is made. We fold the d features of
    (B, T, d) into ``columns`` columns W of c = d / W channels.
    """

    def __init__(self, width: int, columns: int) -> None:
        super().__init__()
        self.columns = columns
        channels, joined = width // columns, 2 * KEY_WIDTH + VALUE_WIDTH
        self.qk, self.v = Pointwise(channels, 2 * KEY_WIDTH), Pointwise(channels, VALUE_WIDTH)
        self.detail = nn.Sequential(
            ChannelsLast(
                nn.Conv2d(joined, joined, 3, padding=1, groups=joined, bias=False),
                nn.BatchNorm2d(joined),
                nn.ReLU6(),
            ),
            Pointwise(joined, channels),
        )
        self.along_rows, self.along_columns = AxisAttention(), AxisAttention()
        self.output = nn.Sequential(nn.ReLU6(), Pointwise(VALUE_WIDTH, channels), nn.Hardsigmoid())

    def forward(self, H: Tensor) -> Tensor:
        X = H.unflatten(2, (self.columns, -1))  # (B, T, W, c)
        QK, V = self.qk(X), self.v(X)
        E = self.detail(torch.cat([QK, V], dim=3))
        R = self.along_rows(mean(QK, 2), mean(V, 2))[:, :, None]  # (B, T, 1, value width)
        L = self.along_columns(mean(QK, 1), mean(V, 1))[:, None]  # (B, 1, W, value width)
        return (X + E * self.output(V + R + L)).flatten(2)


class GatedBranches(nn.Module):
    """F = G ⊙ S + (1 − G) ⊙ A, with G = σ(Conv(H)), or G = ½ without ``gate``."""

    def __init__(self, sk: nn.Module, sea: nn.Module, width: int, *, gate: bool) -> None:
        super().__init__()
        self.sk, self.sea = sk, sea
        self.gate = nn.Linear(width, width) if gate else None  # a convolution of kernel 1

    def forward(self, H: Tensor) -> Tensor:
        G = 0.5 if self.gate is None else self.gate(H).sigmoid()
        return G * self.sk(H) + (1 - G) * self.sea(H)
