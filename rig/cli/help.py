"""Help: commands by who needs them, flags by what they are about, and a way on from a mistake."""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperGroup

from rig.errors import Refused

# What people try, where the nearest command by its spelling would mislead.
_MEANT = {
    "help": "altrig --help",
    "version": "altrig --version",
    "start": "altrig run PLAN --out RUN",
    "presets": "altrig init",
    "plan": "altrig init, altrig design or altrig qualify plan",
    "verdict": "altrig qualify verdict",
}

# Contexts, formatters and parameters are Any: Typer takes them from Click, or from its own copy.


class Entry(NamedTuple):
    """An argument or a flag, as the help and the manual's reference state it."""

    section: str
    term: str
    meaning: str
    default: str
    is_required: bool


class Commands(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, commands in by_audience(self).items():
            with formatter.section(title):
                formatter.write_dl([(each.name.ljust(width), summary(each)) for each in commands])
        _write_entries(entries(self), formatter)
        formatter.write_paragraph()
        formatter.write_text(f"To learn about one: {ctx.command_path} COMMAND --help")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND ..."]

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in _MEANT and args[0] not in self.commands:
            ctx.fail(f"No such command {args[0]!r}. Did you mean: {_MEANT[args[0]]}")
        return super().resolve_command(ctx, args)


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_entries(entries(self), formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return usage(self)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[__name__] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Refused as refusal:
            from rig.cli.advice import Typed, advice

            if note := advice(Typed(ctx.command_path, ctx.meta[__name__], self._paths(ctx))):
                refusal.advising(note)
            raise

    def _paths(self, ctx: Any) -> dict[str, list[Path]]:
        given = {_entry(each).term: ctx.params.get(each.name) for each in self.params}
        return {
            term: list(map(Path, value if isinstance(value, list | tuple) else [value]))
            for term, value in given.items()
            if value and re.search("RUN|PLAN|BENCH|SOURCE|TABLE|WEATHER|FILE|DIR", term)
        }


def by_audience(group: Any) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for command in group.commands.values():
        found.setdefault(command.rich_help_panel or "Commands", []).append(command)
    return found


def summary(command: Any) -> str:
    return inspect.cleandoc(command.help).partition("\n\n")[0]


def usage(command: Any) -> list[str]:
    """With the flags that must be given, so that a refusal's first line shows what to type."""
    every = entries(command)
    arguments = [e.term if e.is_required else f"[{e.term}]" for e in every if e.term[0] != "-"]
    flags = [entry for entry in every if entry.term[0] == "-"]
    required = [entry.term for entry in flags if entry.is_required]
    return [*arguments, *required, *["[FLAGS]"] * (len(flags) > len(required))]


def entries(command: Any) -> list[Entry]:
    """The arguments come first."""
    parameters = sorted(command.params, key=lambda each: each.param_type_name != "argument")
    return list(map(_entry, parameters))


def _entry(parameter: Any) -> Entry:
    meaning, default = parameter.help, _default(parameter)
    if parameter.param_type_name == "argument":
        return Entry("Arguments", parameter.metavar, meaning, default, parameter.required)
    term = parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {parameter.metavar}"
    return Entry(parameter.rich_help_panel or "Flags", term, meaning, default, parameter.required)


def _default(parameter: Any) -> str:
    """A flag whose default is settled further down, as by a run's plan, states it in words."""
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    if type(parameter.default) is float:
        return f"{parameter.default:g}"
    return str(parameter.default) if type(parameter.default) in (int, str) else ""


def _write_entries(every: Iterable[Entry], formatter: Any) -> None:
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Flags": []}
    for entry in every:
        default = f" Default: {entry.default}." if entry.default else ""
        sections.setdefault(entry.section, []).append((entry.term, entry.meaning + default))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=22)
