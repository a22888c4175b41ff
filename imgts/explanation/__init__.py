"""Which moments, sensors and encodings drove a prediction."""

from imgts.explanation._explain import explain
from imgts.explanation._explanation import Explanation

__all__ = ["Explanation", "explain"]
