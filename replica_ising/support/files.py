"""Output files that are checked before the work starts and never left half-written."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from replica_ising.errors import InputError

PathLike = str | os.PathLike[str]


def check_outputs(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = [(Path(path), "an input") for path in inputs if path is not None]
    for path in (Path(output) for output in outputs if output is not None):
        for other, role in taken:
            if _same_file(path, other):
                raise InputError(f"cannot write {path}: it is also {role}; choose another name")
        taken.append((path, "another output"))
        with _scratch_beside(path):
            pass


@contextmanager
def atomic_output(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    with _scratch_beside(Path(path)) as scratch:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(Path(path).resolve())


def write_text(path: PathLike, text: str) -> None:
    with atomic_output(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    try:
        target = path.resolve()
        _require_replaceable(path, target)
        scratch = target.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _require_replaceable(path: Path, target: Path) -> None:
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only or not a regular file")


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
