"""The transformer encoder that three of the papers share."""

import torch
from torch import Tensor, nn

from imgts.sequence._networks.layers import Dropout, Transpose


def attend(Q: Tensor, K: Tensor, V: Tensor, heads: int) -> Tensor:
    """softmax(QKᵀ / √(width of a head)) V for each head, side by side. All are (B, T, width)."""
    Q, K, V = (x.unflatten(2, (heads, -1)).transpose(1, 2) for x in (Q, K, V))
    # The CPU kernel's backward pass takes four times as long in bfloat16 as in float32.
    with torch.autocast("cpu", enabled=False):
        result = nn.functional.scaled_dot_product_attention(Q.float(), K.float(), V.float())
    return result.to(V.dtype).transpose(1, 2).flatten(2)


class SelfAttention(nn.Module):
    """Multi-head self-attention on (B, T, d), with dropout on its output.

    The attention weights get no dropout (ours): it rules out torch's fused CPU kernel.
    """

    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.qkv = nn.Linear(width, 3 * width)
        self.output = nn.Linear(width, width)
        self.dropout = Dropout(dropout)

    def forward(self, X: Tensor) -> Tensor:
        Q, K, V = self.qkv(X).chunk(3, dim=2)
        return self.dropout(self.output(attend(Q, K, V, self.heads)))


class EncoderLayer(nn.Module):
    """Self-attention, then a feed-forward network twice as wide as d. (B, T, d) to the same."""

    def __init__(
        self,
        width: int,
        heads: int,
        dropout: float,
        *,
        activation: type[nn.Module] = nn.ReLU,
        pre_norm: bool = False,
    ) -> None:
        super().__init__()
        self.pre_norm = pre_norm
        self.attention = SelfAttention(width, heads, dropout)
        self.feed_forward = nn.Sequential(
            nn.Linear(width, 2 * width),
            activation(),
            Dropout(dropout),
            nn.Linear(2 * width, width),
            Dropout(dropout),
        )
        self.norm1, self.norm2 = nn.LayerNorm(width), nn.LayerNorm(width)

    def forward(self, X: Tensor) -> Tensor:
        if self.pre_norm:
            U = X + self.attention(self.norm1(X))
            return U + self.feed_forward(self.norm2(U))
        U = self.norm1(X + self.attention(X))
        return self.norm2(U + self.feed_forward(U))


class SinusoidalPositions(nn.Module):
    """Add the fixed positions of Vaswani et al. to (B, T, d)."""

    def forward(self, X: Tensor) -> Tensor:
        _, length, width = X.shape
        angles = torch.outer(torch.arange(length), 10000 ** -(torch.arange(0, width, 2) / width))
        return X + torch.stack([angles.sin(), angles.cos()], dim=2).flatten(1)[:, :width].to(X)


def projected_encoder(
    n_channels: int, width: int, depth: int, heads: int, dropout: float, *, positions: bool
) -> nn.Sequential:
    """Project each step to width d, then post-norm layers. (B, C, T) to H, (B, T, d)."""
    return nn.Sequential(
        Transpose(),
        nn.Linear(n_channels, width),
        SinusoidalPositions() if positions else nn.Identity(),
        *(EncoderLayer(width, heads, dropout) for _ in range(depth)),
    )
