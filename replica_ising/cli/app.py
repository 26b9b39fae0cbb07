"""The `replica-ising` command: its subcommands, and how failures reach the user."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from replica_ising.cli.output import message
from replica_ising.errors import ReplicaIsingError, ReplicaIsingWarning

COMMANDS = ("compare", "curve", "derive", "tune", "check", "verify", "reproduce", "fit")
# Their argument is a formula, which may start with a minus sign.
_TAKE_A_FORMULA = ("derive", "check")
_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
# Typer exports no name for the base of its usage errors.
_UsageError: Any = typer.BadParameter.__base__


def main() -> None:
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    command = typer.main.get_command(_application())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ReplicaIsingWarning)
            warnings.showwarning = _show_warning
            code = command.main([*arguments] or ["--help"], "replica-ising", standalone_mode=False)
        sys.stdout.flush()
    except _UsageError as error:
        where = error.ctx.command_path if error.ctx else "replica-ising"
        problem = error.format_message().rstrip(".")
        if "extra argument" in problem:
            problem += "; join the values of a list with commas, and put a formula in quotes"
        return _fail(f"{problem}; see {where} --help")
    except ReplicaIsingError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("the machine ran out of memory; ask for fewer spins or samples")
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    return code or 0


class _Command(TyperCommand):
    """Of a repeated option the last value counts, as usual, but the user is told."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args([*args])[2])
        ctx.meta["repeated"] = [p.opts[0] for p, n in given.items() if n > 1 and not p.multiple]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        result = super().invoke(ctx)
        for option in ctx.meta["repeated"]:
            message(f"warning: {option} was given more than once, and only the last was used")
        return result


def _application() -> typer.Typer:
    application = typer.Typer(add_completion=False, rich_markup_mode=None)
    application.callback()(_root)
    for name in COMMANDS:
        function = getattr(import_module(f"replica_ising.cli.{name}"), name)
        settings = {"ignore_unknown_options": name in _TAKE_A_FORMULA}
        application.command(name, cls=_Command, context_settings=settings)(function)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"replica-ising {version('replica-ising')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Replica theory of learning in the inverse Ising problem, checked by Monte Carlo.

    Results go to standard output and messages to standard error. The exit code is 0 for success,
    1 for a refuted claim and 2 for bad input.
    """


def _show_warning(*details: Any, **_: Any) -> None:
    message(f"warning: {details[0]}")


def _fail(problem: str) -> int:
    message(f"error: {problem}")
    return _BAD_INPUT
