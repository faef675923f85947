"""What people read leads with its answer, and fits a screen."""

import re
import shlex

import numpy as np
import polars as pl
import pytest
from typer.main import get_command

from tailwatch.cli.app import app
from tailwatch.cli.help_pages import EXAMPLES
from tests.desk import scaled, walk

SCREEN = 45


def every_command(group, words=()):
    yield words, group
    for name, command in getattr(group, "commands", {}).items():
        yield from every_command(command, (*words, name))


def test_every_help_has_an_example_with_its_own_options_and_no_python_type(cli):
    cli("--help")
    for words, command in every_command(get_command(app)):
        code, out, _ = cli(*words, "--help")
        assert (code, re.findall(r"<[\w\[\]| -]+>|x[<>]=|list\[", out)) == (0, []), words
        example = shlex.split(EXAMPLES[" ".join(words)])
        assert f"Example:\n  tailwatch {' '.join(words)}" in out
        known = {flag for param in command.params for flag in param.opts}
        assert {word for word in example if word.startswith("--")} <= known, words
    assert "If a file is misread:" in cli("run", "--help")[1]


def test_status_fits_a_screen_on_the_worst_night_and_leads_with_the_books(desk, cli, monkeypatch):
    crashed = [scaled(walk(f"S{n:02}", 130, n), [-1], 0.9 if n % 4 else 0.5) for n in range(60)]
    day = crashed[0]["date"][-1]
    books = "".join(f"book {n},{day},S{n:02},1e6\n" for n in range(9))
    positions = desk.write(f"book,date,asset,value\n{books}", "positions.csv")
    desk.run(pl.concat(crashed), models=["historical"], window=100, positions=[str(positions)])
    monkeypatch.setenv("COLUMNS", "80")
    _, out, err = cli("status", "--home", desk.home.folder)
    assert len((err + out).splitlines()) == SCREEN
    assert out.index("book 0") < out.index("open incident") < out.index("VaR of record")
    assert "status --all" in out
    assert max(map(len, out[out.index("open incident") :].splitlines())) <= 80

    brief, whole = (
        cli("quarantine", *more, "--home", desk.home.folder)[1] for more in ([], ["--all"])
    )
    major, minor = map(int, re.match(r"(\d+) doubts to settle, and (\d+) minor", brief).groups())
    assert len(brief.splitlines()) <= SCREEN
    assert whole.count("quarantine release") == major + minor
    assert f"--all shows {major + minor - brief.count('quarantine release')} more" in brief


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ([1.0], "The 99% VaR passes"),
        ([0.7], "The 99% VaR fails, with too many violations"),
        ([1.0, 0.7] * 20, "20 of the 40 series at 99% fail"),
    ],
)
def test_backtest_opens_with_its_verdict(cli, tmp_path, factors, verdict):
    losses = np.random.default_rng(0).standard_normal(600).clip(-2.3, 2.3) / 100
    losses[[70, 190, 260, 400, 470, 580]] = 0.03
    rows = (
        pl.DataFrame({"date": walk()["date"], "desk": f"D{n}", "loss": losses, "var": 0.02326 * k})
        for n, k in enumerate(factors)
    )
    pl.concat(rows).write_csv(tmp_path / "var.csv")
    out = cli("backtest", tmp_path / "var.csv", "--p", "0.01")[1]
    assert (out.startswith(verdict), len(out.splitlines()) <= SCREEN) == (True, True), out


def test_tail_opens_with_its_verdict(cli, tmp_path):
    walk("A", 3000, start="2005-01-03").write_csv(tmp_path / "prices.csv")
    out = cli("tail", tmp_path / "prices.csv")[1]
    assert (out.startswith("A has a heavy tail"), len(out.splitlines()) <= SCREEN) == (True, True)
    assert "jackknife-1" in cli("tail", tmp_path / "prices.csv", "--all")[1]
