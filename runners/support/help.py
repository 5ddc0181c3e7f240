"""A command's help: examples first, then the flags of everyday use, and the others by name."""

import argparse
import textwrap
from collections.abc import Sequence
from typing import Any

_WIDTH = 100
#: `--help` only names the flags of these groups, and `--help-all` explains them too.
_RARELY_NEEDED = (
    "promotions, prices and holidays",
    "suppliers and orders",
    "choosing problems",
    "your own columns and units",
    "reading files",
    "solvers",
)


class CommandParser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None, examples: Sequence[str]) -> None:
        super().__init__(
            prog=f"python -m runners.{name}",
            usage="%(prog)s [FILE ...] [flags]",
            description=description,
            epilog="Exit status: 0 all solved, 1 some not, 2 a wrong call or an unreadable file.",
            formatter_class=_Formatter,
            allow_abbrev=False,  # a new flag must not break a script that shortened an old one
        )
        self.examples, self.shows_all = examples, False
        self.add_argument("--help-all", action=_HelpAll, nargs=0, help="explain every flag")
        self.add_argument("--verbose", action="store_true", help="print every note on the input")

    def format_help(self) -> str:
        formatter, named = self._get_formatter(), []
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.description)
        for group in self._action_groups:
            actions = group._group_actions
            if group.title in _RARELY_NEEDED and not self.shows_all:
                flags = " ".join(action.option_strings[0] for action in actions)
                named.append(_filled(f"{group.title}: {flags}"))
            else:
                formatter.start_section(group.title)
                formatter.add_arguments(actions)
                formatter.end_section()
        examples = [f"  {self.prog} {example}".rstrip() for example in self.examples]
        parts = ["\n".join(["examples:", *examples]), formatter.format_help().rstrip()]
        if named:
            parts.append("\n".join(["further flags, which --help-all explains:", *named]))
        return "\n\n".join([*parts, self.epilog or ""]) + "\n"


class _Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=34, width=_WIDTH)


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        assert isinstance(parser, CommandParser)
        parser.shows_all = True
        parser.print_help()
        parser.exit()


def _filled(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )
