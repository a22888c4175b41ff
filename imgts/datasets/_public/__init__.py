"""The papers' public data sets, one reader a file."""

from imgts.datasets._public._catalogue import load_dataset, read_if_public

__all__ = ["load_dataset", "read_if_public"]
