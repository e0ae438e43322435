"""What happens to a command line before its options are read, and to the errors that quote it."""

import re
from typing import Any

from typer.core import TyperGroup

from paramshap.cli.help import write_help
from paramshap.problem.secrets import Secrets

_SECRETS = "paramshap.secrets"


class Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[_SECRETS] = secrets = Secrets(args)
        with secrets:
            return super().parse_args(ctx, self._with_sql_last(args))

    def invoke(self, ctx: Any) -> Any:
        with ctx.meta[_SECRETS]:
            return super().invoke(ctx)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands = [(name, each.short_help or "") for name, each in self.commands.items()]
        options = [
            ("--version", "Print the version."),
            ("--help", "After a command: its options and examples."),
        ]
        write_help(self, ctx, formatter, {"Commands": commands, "Options": options})

    def _with_sql_last(self, args: list[str]) -> list[str]:
        """SQL that starts with a comment looks like an option, unless it follows a bare --."""
        options = {name for each in self.commands.values() for param in each.params for name in param.opts}
        texts = [
            arg
            for arg in args
            if arg.startswith("--") and re.search(r"[\r\n]", arg) and arg.partition("=")[0] not in options
        ]
        if args[:1] == ["compare"]:
            # Its two queries must stay in their order, and after a space a comment is no option either.
            return [f" {arg}" if arg in texts else arg for arg in args]
        return (
            [*(arg for arg in args if arg not in texts), "--", *texts] if texts and "--" not in args else args
        )
