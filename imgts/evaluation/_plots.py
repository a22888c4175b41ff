"""A comparison's pictures. Users' names are drawn as they are, never parsed as mathematics."""

from typing import Any

import numpy as np
import pandas as pd

from imgts.evaluation._text import HEADINGS

_BLUE = "#1f5fa8"


def plot_scores(scores: pd.Series, split: str, ax: Any) -> Any:
    """A row for each model of a series indexed by model and fold."""
    models = list(scores.index.unique("model"))
    width = 5.5 + 0.07 * max(map(len, models))
    ax = ax or _new_axes(width, 1.2 + 0.32 * len(models))
    for row, model in enumerate(models):
        folds = 100 * scores.loc[model]
        ax.hlines(row, folds.min(), folds.max(), color=_BLUE, alpha=0.25)
        ax.plot(folds, np.full(len(folds), row), "o", color=_BLUE, alpha=0.35, markersize=4)
        ax.plot(folds.mean(), row, "D", color=_BLUE, markersize=7)
    ax.set_yticks(range(len(models)), models, parse_math=False)
    ax.set_ylim(len(models) - 0.5, -0.5)
    ax.set_xlabel(f"{HEADINGS[str(scores.name)]} (%), {split}", parse_math=False)
    ax.grid(axis="x", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_confusion(counts: pd.DataFrame, title: str, ax: Any) -> Any:
    """True classes down, predicted classes across."""
    labels = list(map(str, counts.index))
    side = 2.2 + 0.4 * len(labels) + 0.05 * max(map(len, labels))
    ax = ax or _new_axes(side, side)
    shares = row_shares(counts)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in np.argwhere(counts.to_numpy()):
        colour = "white" if shares[row, column] > 0.55 else "black"
        ax.text(column, row, counts.iat[row, column], ha="center", va="center", color=colour)
    ticks = range(len(labels))
    ax.set_xticks(ticks, labels, rotation=45, ha="right", rotation_mode="anchor", parse_math=False)
    ax.set_yticks(ticks, labels, parse_math=False)
    ax.set(xlabel="predicted", ylabel="true")
    ax.set_title(title, parse_math=False)
    return ax


def plot_history(history: pd.DataFrame, title: str, ax: Any) -> Any:
    """A colour for each step, and a line for each fold."""
    if history.empty:
        raise ValueError(f"{title} trains no network, so it has no training curve.")
    ax = ax or _new_axes(5.5, 3.4)
    losses = [column for column in history.columns if column.endswith("loss")]
    for colour, (step, rows) in enumerate(history.groupby("step", sort=False)):
        for n, (_, fold) in enumerate(rows.groupby("fold")):
            for loss in (loss for loss in losses if fold[loss].notna().any()):
                ax.plot(
                    fold["epoch"],
                    fold[loss],
                    color=f"C{colour}",
                    alpha=0.7,
                    linestyle="-" if loss == "loss" else "--",
                    marker="o" if len(fold) < 4 else None,
                    label=None if n else f"{step}: {loss}".removeprefix("model: "),
                )
    ax.set(xlabel="epoch", ylabel="loss", ylim=(0, 1.08 * history[losses].max().max() or 1))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_title(title, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(frameon=False).get_texts():
        text.set_parse_math(False)
    return ax


def row_shares(counts: pd.DataFrame) -> np.ndarray:
    """Each cell of a confusion matrix as a share of its true class."""
    values = counts.to_numpy()
    return values / values.sum(axis=1, keepdims=True).clip(min=1)


def _new_axes(width: float, height: float) -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]
