"""Run the measurements of some pages, and write the pages from what is stored."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from types import ModuleType
from typing import TypeVar

from replica_ising.support.files import atomic_output
from validation import contents
from validation.drawing import Picture
from validation.measuring import FOLDER, Measurement, Row
from validation.writing import UnsupportedError, reflowed

Part = TypeVar("Part", Measurement, Picture)


def module(page: str) -> ModuleType:
    return import_module(f"validation.pages.{page}")


def parts(page: str, kind: type[Part]) -> list[Part]:
    return [each for each in vars(module(page)).values() if isinstance(each, kind)]


def _run_case(name: str, index: int) -> tuple[list[Row], float]:
    page, _, function = name.partition(".")
    return getattr(module(page), function).run(index)


def measure(measurements: list[Measurement]) -> None:
    """Each is stored once its cases are done, so a run that is stopped keeps those."""
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        jobs = [
            [pool.submit(_run_case, each.name, index) for index in range(len(each.cases))]
            for each in measurements
        ]
        for each, cases in zip(measurements, jobs, strict=True):
            each.store([case.result() for case in cases])
            print("measured", each.name, file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)


def text_of(page: str) -> str:
    stored = parts(page, Measurement)
    versions = " and ".join(sorted({each.origin()[0] for each in stored}))
    files = ", ".join(f"[{each.function.__name__}](data/{each.path.name})" for each in stored)
    origin = f"`python -m validation {page}` wrote this page, with version {versions}."
    blocks = [f"# {module(page).TITLE}", module(page).page().strip(), "---"]
    return reflowed("\n\n".join([*blocks, f"{origin} Its numbers: {files}."]))


def text_of_contents() -> str:
    pages = {
        page: (module(page), sum(each.origin()[1] for each in parts(page, Measurement)))
        for page in contents.PAGES
    }
    return reflowed(contents.page(pages))


def write(name: str, text: str) -> None:
    with atomic_output(FOLDER / name) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("pages", nargs="*", help=f"by default all: {', '.join(contents.PAGES)}")
    parser.add_argument("--keep", action="store_true", help="measure only what is not stored")
    asked = parser.parse_args(arguments)
    if unknown := [page for page in asked.pages if page not in contents.PAGES]:
        parser.error(f"there is no page {unknown[0]}; choose from {', '.join(contents.PAGES)}")
    pages = asked.pages or contents.PAGES
    wanted = [each for page in pages for each in parts(page, Measurement)]
    measure([each for each in wanted if _is_due(each, asked.keep)])
    unsupported = []
    for page in pages:
        try:
            write(f"{page}.md", text_of(page))
        except UnsupportedError as error:
            unsupported.append(f"{page}.md is left as it was: {error}")
            continue
        for picture in parts(page, Picture):
            picture.draw()
    write("README.md", text_of_contents())
    if unsupported:
        sys.exit("\n".join(unsupported))


def _is_due(measurement: Measurement, keep: bool) -> bool:
    if measurement.needs and not measurement.needs.exists():
        print(f"{measurement.name} is kept: {measurement.needs} is absent", file=sys.stderr)
        return False
    return not (keep and measurement.path.exists())
