"""One name for each column, from a header of one line or several."""

import re
from collections.abc import Sequence
from itertools import accumulate, zip_longest

import numpy as np
import pyarrow as pa

from imgts.recordings._cells import VALUES, Kind, kind_of, to_numbers
from imgts.recordings._channels import standard_unit
from imgts.recordings._names import understand


def read_header(lines: list[list[str]]) -> tuple[list[str], int]:
    """The names that the lines just above the first row give, and how many lines give them.

    A line of units, below the names, is added to them in brackets. A line of groups above them,
    such as ``Accelerometer,,,Gyroscope`` over ``x,y,z,x,y,z``, is put in front.
    """
    if lines[-1][not lines[-1][0] :] == [
        str(n) for n in range(len(lines[-1]) - (not lines[-1][0]))
    ]:
        return [""] * len(lines[-1]), 1
    lines = [_join_units(["" if cell == "-" else cell for cell in line]) for line in lines]
    width = _filled(lines[-1])
    depth = 1
    while depth < len(lines) and _is_as_wide(lines[-depth - 1], width):
        depth += 1
    candidates = [n for n in range(1, depth + 1) if not _are_units(lines[-n])] or [1]
    depth = max(candidates, key=lambda n: (_recognised(lines[-n]), _filled(lines[-n])))
    names = lines[-depth]
    units = next(filter(_are_units, lines[len(lines) - depth + 1 :]), [])

    if depth < len(lines) and _needs_groups(names, lines[-depth - 1]):
        depth += 1
        groups = accumulate(lines[-depth] + [""] * len(names), lambda left, cell: cell or left)
        names = [
            f"{group} {name}".strip() if understand(name).axis or not name else name
            for group, name in zip(groups, names, strict=False)
        ]
    named = [
        f"{name} ({unit.strip('[]') if unit[0] == '[' else _unbracket(unit)})" if unit else name
        for name, unit in zip_longest(names, units, fillvalue="")
    ]
    return named, depth


def fit_names(names: list[str], columns: Sequence[Sequence[str]], first_row: int) -> list[str]:
    """Line the names up with the columns, or refuse if there are too few to be sure."""
    n_columns = max((n for n, cells in enumerate(columns, 1) if any(cells)), default=0)
    if len(names) > n_columns and re.fullmatch(r"(?i)\W*(header|column|field)s?\W*", names[0]):
        names = names[1:]
    if len(names) >= n_columns:
        return names[
            : max(len(columns), max((n for n, name in enumerate(names, 1) if name), default=0))
        ]
    kinds = [kind_of(cells[-1]) for cells in columns]
    if len(names) == n_columns - 1:
        for index in range(len(names)):
            if (
                kinds[index] is kinds[index + 1] is Kind.STAMP
            ):  # a space split the date from the time
                return [*names[:index], "date", *names[index:]]
        has_row_numbers = list(columns[0][:5]) in (list("12345"), list("01234"))
        role = understand(names[0]).role
        fits_second = role is None or (role == "time" and _could_be_times(columns[1]))
        if has_row_numbers and fits_second:  # as R writes them, with no name
            return ["", *names]
    if not any(kind is Kind.NUMBER for kind in kinds[len(names) :]):
        return names
    raise ValueError(
        f"The header names {len(names)} columns but the rows have {n_columns}, so it is unclear "
        "which is which. If commas are both delimiter and decimal mark, export it again with "
        f"semicolons. Otherwise give --no-header --skip-lines {first_row} and number the columns, "
        "as in --acc-columns 2,3,4."
    )


def _could_be_times(cells: Sequence[str]) -> bool:
    if kind_of(cells[0]) is Kind.STAMP:
        return True
    return bool(np.all(np.diff(to_numbers(pa.array(cells), ".")) >= 0))


def _is_as_wide(cells: list[str], width: int) -> bool:
    is_words = not any(kind_of(cell) in VALUES for cell in cells)
    return is_words and _filled(cells) >= max(2, width - (width > 3))


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _unbracket(unit: str) -> str:
    return unit[1:-1] if unit[0] + unit[-1] == "()" else unit


def _is_bracketed(cell: str) -> bool:
    return bool(re.fullmatch(r"\[.*\]|\(.*\)", cell))


def _join_units(cells: list[str]) -> list[str]:
    """Mend ``ax (g)`` where spaces are also the delimiter."""
    if any(map(_is_bracketed, cells[1:])) and not _are_units(cells):
        return re.sub(r"(?<=[^\n\])])\n(?=[\[(])", " ", "\n".join(cells)).split("\n")
    return cells


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _is_bracketed(cell) or standard_unit(cell)]
    has_names = any(understand(cell).axis or understand(cell).role == "time" for cell in filled)
    return (
        bool(units)
        and (len(units) == len(filled) or not has_names)
        and 4 * len(units) >= len(filled)
    )


def _recognised(cells: list[str]) -> int:
    return sum(bool(meaning.axis or meaning.role == "time") for meaning in map(understand, cells))


def _needs_groups(names: list[str], above: list[str]) -> bool:
    axes = [name for name in names if understand(name).axis]
    if len(set(axes)) < len(axes):
        return _filled(above) > 1
    is_bare = bool(axes) and not any(understand(name).sensor for name in axes)
    return is_bare and len(above) == len(names) and any(understand(cell).sensor for cell in above)
