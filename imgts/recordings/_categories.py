"""Finding the columns of labels, subjects and devices."""

import re
from itertools import pairwise

import numpy as np

from imgts.recordings._cells import Kind
from imgts.recordings._layout import Field
from imgts.recordings._names import sensor_in, slug, understand


def _is_category(field: Field) -> bool:
    if field.kind is not Kind.NUMBER:
        return field.kind is not Kind.STAMP
    values = field.numbers[np.isfinite(field.numbers)]
    return bool(np.all(values == np.rint(values))) and len(set(values)) <= max(5, len(values) / 4)


def _takes_turns(field: Field) -> bool:
    """Whether a few names alternate from row to row, as those of devices do."""
    n_changes = sum(this != following for this, following in pairwise(field.cells))
    n_names = len(set(field.cells))
    return all(field.cells) and len(field.cells) >= 6 * n_names and 3 * n_changes > len(field.cells)


def words_by_name(fields: list[Field]) -> dict[str, Field]:
    """The column for each role that a header names."""
    words: dict[str, Field] = {}
    # "label" is the user's own word where an app also logs its guess at the "activity".
    for field in sorted(fields, key=lambda field: "label" not in field.name.lower()):
        role = field.meaning.role
        if role in ("label", "subject", "device") and _is_category(field):
            rival = words.setdefault(str(role), field)
            if role == "device" and len(set(field.cells)) > len(set(rival.cells)):
                words[role] = field
    for field in fields:
        could_be_device = field.kind is Kind.TEXT or slug(field.name) in ("id", "type")
        if field.meaning.role is None and could_be_device and _takes_turns(field):
            words.setdefault("device", field)
    return words


def words_by_content(fields: list[Field]) -> dict[str, Field]:
    """The column for each role in a file with no header."""
    words: dict[str, Field] = {}
    texts = [field for field in fields if field.kind is Kind.TEXT]
    for field in texts:
        if len({understand(cell).axis for cell in field.cells} - {None}) == 3:
            raise ValueError("Its channels run along the rows. Transpose it: a sample on each row.")
        if all(cell.endswith(":") for cell in field.cells) and len(set(field.cells)) == 1:
            continue  # a prefix such as "a/g:"
        if re.search(r"\d[.,]\d", field.example):
            raise ValueError(
                f"Cannot read the values in {field}: {field.example} is no plain number. "
                "Check --delimiter, or give --label-column if it is a label."
            )
        is_device = _takes_turns(field) or all(map(sensor_in, set(field.cells)))
        words.setdefault("device" if is_device else "label", field)
    label = words.get("label")
    if label and label.index == 1 and fields[0].index == 0 and _is_category(fields[0]):
        words["subject"] = fields[0]  # the order that WISDM made popular
    return words
