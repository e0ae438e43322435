"""--help as plain text: what a command answers, examples that can be pasted, and its options in groups."""

from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """Its `epilog` holds the examples."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param for param in self.params if param.param_type_name == "argument"]
        return [
            *(_name(param) if param.required else f"[{_name(param)}]" for param in arguments),
            "[OPTIONS]",
        ]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for param in self.params:
            title = getattr(param, "rich_help_panel", None) or "Options"
            groups.setdefault(title, []).append((_name(param), getattr(param, "help", "")))
        write_help(self, ctx, formatter, groups)


def _name(param: Any) -> str:
    if param.param_type_name == "argument":
        return str(param.name).upper()
    return " ".join(filter(None, [param.opts[0], param.metavar]))


def write_help(command: Any, ctx: Any, formatter: Any, groups: Mapping[str, list[tuple[str, str]]]) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(command.help)
    with formatter.section("Examples"):
        # Not wrapped, which would break a command.
        formatter.write("".join(f"  {line}\n" for line in command.epilog.splitlines()))
    for title, entries in groups.items():
        with formatter.section(title):
            formatter.write_dl(entries)
