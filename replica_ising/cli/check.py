"""`replica-ising check`"""

from typing import Annotated

from typer import Argument, Exit, Option

from replica_ising.cli import options
from replica_ising.cli.output import Destination
from replica_ising.cli.teacher_options import TeacherOptions, with_teacher


@with_teacher
def check(
    formula: Annotated[
        str, Argument(help="In alpha, beta, V, Y, T, a = beta^2*V and the cost's parameters.")
    ],
    quantity: Annotated[
        str, Option(help="error, error_symmetrised, q, R, x, eta, c, slope or bias.")
    ],
    method: Annotated[str, Option(metavar="NAME|FORMULA", help=options.METHOD_HELP)],
    teacher: TeacherOptions,
    param: options.Parameters = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Fix a variable, to a number or a formula. Repeatable."),
    ] = None,
    limit: Annotated[
        str | None, Option(metavar="alpha|beta", help="A claim about large alpha or small beta.")
    ] = None,
    order: Annotated[
        int | None,
        Option(help="The last power of 1/alpha or beta that is claimed. [default: its last term]"),
    ] = None,
    format: options.Format = None,
    out: options.Out = None,
) -> None:
    """Prove, support or refute your formula. Exits with 1 if it is refuted.

    Without a teacher, the claim is about every teacher.

    \b
    replica-ising check "(1+beta^2*V)^2/beta^2" --quantity c --method mf
    replica-ising check "1/beta^2 + 2*V" --quantity c --method plm --limit beta
    """
    import pandas as pd

    from replica_ising.verification.checking import check

    destination = Destination(format, out, inputs=teacher.files)
    chosen = options.method_from(method, param)
    fixed = options.assignments("--at", at)
    verdict = check(
        formula, quantity, chosen, teacher.optional(), at=fixed, limit=limit, order=order
    )
    if destination.format == "table":
        destination.write(verdict.message + "\n")
    else:
        row = {name: value for name, value in vars(verdict).items() if name != "counterexample"}
        row |= {f"at_{name}": value for name, value in (verdict.counterexample or {}).items()}
        destination.write_table(pd.DataFrame([row]))
    raise Exit(0 if verdict else 1)
