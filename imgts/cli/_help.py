"""Plain help pages, with long lists of options under headings."""

import re
from typing import Any

from typer.core import TyperCommand

_UNBROKEN = "\u2011"  # stands for a hyphen while lines are wrapped, so that names stay whole


class Command(TyperCommand):
    """Groups options by their ``rich_help_panel``, which typer does only if it may import rich."""

    def get_help(self, ctx: Any) -> str:
        self.help = self.help and self.help.replace("-", _UNBROKEN)
        return super().get_help(ctx).replace(_UNBROKEN, "-")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *map(_placeholder, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((_placeholder(parameter), _tidy(record[1])))
            else:
                heading = getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(heading, []).append((record[0], _tidy(record[1])))
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _tidy(text: str) -> str:
    """Leave out ranges such as ``x>=0``, which an error states when it matters."""
    bounds = r"[\d.<=]*x[<>]=[\d.]+"
    return re.sub(rf"; {bounds}|  \[{bounds}\]", "", text).replace("-", _UNBROKEN)


def _placeholder(argument: Any) -> str:
    name = argument.metavar or argument.name.upper() + "..." * (argument.nargs == -1)
    return name if argument.required or name.startswith("[") else f"[{name}]"
