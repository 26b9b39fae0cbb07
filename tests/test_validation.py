"""The pages of docs/validation/ are what their scripts write, from numbers that still hold."""

import shutil

import pandas as pd
import pytest

from validation import drawing, measuring, running
from validation.contents import PAGES
from validation.measuring import FOLDER, ROOT, Measurement
from validation.pages import audit, dense, paper, sparse
from validation.writing import gap, with_error, within

MEASUREMENTS = [each for page in PAGES for each in running.parts(page, Measurement)]
BRIEF = [each for each in MEASUREMENTS if each.origin()[1] < 15 * len(each.cases)]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The folder that a run writes to, in place of the manual's."""
    folder = shutil.copytree(FOLDER, tmp_path / "validation")
    for module in (measuring, drawing, running):
        monkeypatch.setattr(module, "FOLDER", folder)
    return folder


@pytest.mark.parametrize("page", PAGES)
def test_a_page_is_what_its_script_writes(page):
    assert (FOLDER / f"{page}.md").read_text(encoding="utf-8") == running.text_of(page)


def test_the_folder_holds_what_the_scripts_write_and_no_more():
    pictures = [each for page in PAGES for each in running.parts(page, drawing.Picture)]
    written = {each.path for each in MEASUREMENTS + pictures}
    written |= {FOLDER / f"{page}.md" for page in [*PAGES, "README"]}
    assert {path for path in FOLDER.rglob("*") if path.is_file()} == written
    assert (FOLDER / "README.md").read_text(encoding="utf-8") == running.text_of_contents()
    assert {path.stem for path in (ROOT / "validation/pages").glob("[a-z]*.py")} == set(PAGES)


def test_one_case_has_one_figure():
    case = [*drawing.CASE, "quantity"]
    tables = [each() for each in MEASUREMENTS if each is not audit.answers]
    papers = pd.concat(map(paper.part, ["figure1", "figure3"]))  # by its design, these meet
    tables.append(papers.assign(penalty=None, quantity="error").drop_duplicates(case))
    rows = pd.concat([each[case] for each in tables if set(case) <= set(each)]).fillna("")
    assert len(rows) > 200
    assert rows[rows.duplicated()].to_dict("records") == []


def test_the_headline_figures_are_the_stored_ones():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    counts = audit.answers()["verdict"].value_counts()
    quiet = counts.get("off quietly", 0)
    assert f"{counts['right']} right, {counts['flagged']} flagged, {quiet} off without" in readme
    rows = pd.concat([dense.sizes(), sparse.regular()]).query("n_spins == 200 and alpha >= 6")
    assert f"within {within(gap(rows))} at N = 200 and α ≥ 6," in readme


def test_a_statement_that_the_numbers_refute_is_not_written(copy):
    rows = dense.sizes()
    rows.loc[rows["n_spins"] == 800, "simulated"] *= 2
    dense.sizes.store([(rows.drop(columns="case").to_dict("records"), 1.0)])
    with pytest.raises(SystemExit, match=r"dense\.md is left as it was.*the gap closes"):
        running.main(["dense", "--keep"])
    assert (copy / "dense.md").read_bytes() == (FOLDER / "dense.md").read_bytes()


def test_rounding_never_flatters():
    shares = [pd.Series([0.001, value]) for value in (-0.0501, 0.0121, 0.00201)]
    assert [within(each) for each in shares] == ["6%", "1.3%", "0.21%"]
    assert with_error(-0.14372, 0.0071) == "−0.144 ± 0.007"
    assert with_error(1.8712, 0.0143) == "1.871 ± 0.014"
    with pytest.raises(ValueError, match="NaN"):
        within(pd.Series([0.01, float("nan")]))


@pytest.mark.slow
def test_a_run_measures_what_is_missing_and_writes_the_page(copy):
    lost = ["strong.md", "data/strong.lattice.csv", "pictures/strong.errors.png"]
    for name in lost:
        (copy / name).unlink()
    running.main(["strong", "--keep"])
    assert all((copy / name).stat().st_size > 500 for name in lost[::2])
    found, stored = (pd.read_csv(folder / lost[1], skiprows=1) for folder in (copy, FOLDER))
    assert found["theory"].tolist() == pytest.approx(stored["theory"].tolist(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("measurement", BRIEF, ids=lambda each: each.name)
def test_the_first_case_still_gives_its_stored_numbers(measurement):
    """If it does not, the pages are out of date: run `make validation`."""
    if measurement.needs and not measurement.needs.exists():
        pytest.skip("the outside data are absent")
    found, stored = pd.DataFrame(measurement.run(0)[0]), measurement().query("case == 0")
    assert len(found) == len(stored)
    for name in found.select_dtypes("number"):
        if not name.endswith("_stderr"):
            stderr = stored.get(f"{name}_stderr", pd.Series(0.0, stored.index)).fillna(0)
            expected = [
                pytest.approx(value, abs=3 * error + 1e-3 * abs(value) + 1e-9, nan_ok=True)
                for value, error in zip(stored[name], stderr, strict=True)
            ]
            assert found[name].tolist() == expected, name
