import csv
import json
from dataclasses import replace

import pytest

from replica_ising.verification import ledger


@pytest.fixture
def short_ledger(monkeypatch):
    """A claim that holds, a misprint and a simulation; tests may change the list."""
    names = ("quadratic-x", "quadratic-q", "figure-small-networks")
    claims = [claim for name in names for claim in ledger.LEDGER if claim.id == name]
    monkeypatch.setattr(ledger, "LEDGER", claims)
    return claims


def test_a_known_misprint_exits_0(cli, short_ledger):
    result = cli("verify")
    assert result.code == 0
    assert [line.split()[0::4] for line in result.out.splitlines()[1:]] == [
        ["quadratic-x", "proof"],
        ["quadratic-q", "proof"],
    ]
    assert "holds: 1, misprint: 1" in result.err
    assert "--simulate adds 1 check\n" in result.err


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_a_tampered_claim_exits_1(cli, short_ledger, format):
    short_ledger[0] = replace(short_ledger[0], says="x = 1/α")
    result = cli("verify", "--format", format)
    assert result.code == 1
    assert "claimed 0.2, computed 0.25" in result.out
    assert result.err.endswith("not as recorded: quadratic-x\n")


def test_a_named_misprint_shows_both_forms(cli):
    result = cli("verify", "quadratic-q")
    assert result.code == 0
    for part in ("(Appendix D): misprint", "it fails; at V = 1", "(1 + β²V)²)", "it holds"):
        assert part in result.out


def test_evidence_shows_every_claim_in_full(cli, short_ledger):
    assert cli("verify", "--evidence").out.count("checked  by symbolic proof") == 2


def test_simulate_adds_the_simulations(cli, short_ledger):
    records = json.loads(cli("verify", "--simulate", "--format", "json").out)
    assert [record["method"] for record in records] == [*["symbolic proof"] * 2, "simulation"]
    assert [record["verdict"] for record in records] == ["holds", "misprint", "holds"]


def test_a_file_gets_every_field(cli, tmp_path):
    result = cli("verify", "table-sk-plm", "--out", tmp_path / "ledger.csv")
    assert (result.code, result.out) == (0, "")
    with (tmp_path / "ledger.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert list(row) == [
        *("id", "place", "origin", "claim", "method", "how", "recorded", "verdict"),
        *("evidence", "correction", "correction_evidence", "note"),
    ]
    assert (row["place"], row["verdict"], row["correction"]) == ("Table 1", "misprint", "5.200")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["quadratic-eror"], "did you mean 'quadratic-error'"),
        ([""], "no claim is named"),
        (["Figure 1"], "add --simulate"),
        (["--format", "xml"], "choose from"),
        (["--out", "missing/ledger.csv"], "does not exist"),
    ],
)
def test_bad_input_is_one_line_before_any_work(cli, tmp_path, monkeypatch, arguments, remedy):
    monkeypatch.chdir(tmp_path)
    result = cli("verify", *arguments)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert remedy in result.err
