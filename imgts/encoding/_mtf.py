"""The Markov transition field (Wang and Oates, 2015)."""

from torch import Tensor

from imgts.encoding._resizing import shortened

N_BINS = 10


def markov_transition_field(s: Tensor, size: int) -> Tensor:
    """M[i, j] = W[bᵢ, bⱼ], the chance of a step from sᵢ's bin to sⱼ's.

    Takes (..., n) in [0, 1] to (..., n, n) in [0, 1], averaged down to ``size`` if n is larger.
    Bins of equal width are our choice: unlike quantiles, they cannot tie on a flat stretch.
    """
    b = (s * N_BINS).long().clamp_(0, N_BINS - 1)
    in_bin = s.new_zeros(*s.shape[:-1], N_BINS, s.shape[-1]).scatter_(-2, b.unsqueeze(-2), 1)
    counts = in_bin[..., :-1] @ in_bin[..., 1:].mT
    W = counts / counts.sum(-1, keepdim=True).clamp(min=1)
    # M is linear in the memberships, so averaging them averages M, and n × n is never formed.
    shares = shortened(in_bin, size)
    return shares.mT @ W @ shares
