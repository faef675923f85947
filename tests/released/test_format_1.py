"""A warehouse and a configuration that the release of format 1 wrote open whole, and run on."""

import gzip
import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from tailwatch.warehouse.migrations import FORMAT_VERSION
from tailwatch.warehouse.queries import questions
from tests.listeners import Webhook

FIXTURE = Path(__file__).with_name("format-1")
LAST_NIGHT, TONIGHT = date(2024, 12, 27), date(2024, 12, 30)
# What another day rightly changes in the rows that are there. Other rows and columns stay.
MOVES_ON = {
    "assets": "SELECT asset, first_date, calendar FROM assets",
    "series": "SELECT asset, model, side, p, active FROM series",
    # That release's historical ES was too low, and is computed again.
    "forecasts": "SELECT asset, model, side, p, origin_date, var, status, "
    "if(model LIKE 'historical%', NULL, es) FROM forecasts",
    "backtests": "SELECT asset, model, side, p, as_of, span, test, n, violations, "
    "if(model LIKE 'historical%' AND test LIKE 'es-%', NULL, "
    "(round(statistic, 9), round(p_value, 9), method, verdict)) FROM backtests",
    "league": "SELECT asset, side, p, model FROM league",
    "alerts": "SELECT id, kind, asset, model, side, p, opened_on, acknowledged_at FROM alerts",
    "outbox": "SELECT alert_id, severity, target, message, run_id FROM outbox",
    "stage_settings": "SELECT stage FROM stage_settings",
}


@pytest.fixture
def desk(desk):
    shutil.copytree(FIXTURE, desk.home.folder)
    for packed in desk.home.folder.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return desk


@pytest.fixture
def pager(webhook, monkeypatch):
    """The target that was down, beside `webhook`, the one that has had every message."""
    hook = Webhook()
    hook.start()
    monkeypatch.setenv("DESK_URL", webhook.url)
    monkeypatch.setenv("PAGER_URL", hook.url)
    yield hook
    hook.stop()


def night(cli, desk, day):
    code, _, said = cli("run", "--direct", "--as-of", day, "--home", desk.home.folder)
    assert code == 0, said


def test_the_fixture_holds_what_it_guards(desk):
    assert desk.value("SELECT max(format_version) FROM migrations") == 1
    assert desk.rows("SELECT state FROM quarantine ORDER BY 1") == [("held",), ("rejected",)]
    assert desk.rows("SELECT note FROM price_decisions") == [("a test print",)]
    assert ("correction",) in desk.rows("SELECT reason FROM price_revisions")
    assert desk.value("SELECT count(acknowledged_at) FROM open_alerts") == 1
    assert {("delivered",), ("pending",)} <= set(desk.rows("SELECT state FROM outbox"))


def test_every_reading_command_answers_and_changes_nothing(desk, cli):
    before = desk.home.warehouse.read_bytes()
    needed = {"asset": "CRASH", "date": "2024-12-30"}
    asked = [
        [
            "sql",
            name,
            *(f"--param={key}={needed[key]}" for key in defaults if defaults[key] == "required"),
        ]
        for name, _, defaults, _ in questions().values()
    ]
    tables = [["status"], ["alerts"], ["alerts", "--all"], ["quarantine"], ["compare"], ["prune"]]
    others = [["report"], ["tail", "CRASH"], ["backup", desk.folder / "copy.duckdb"]]
    for command in [*tables, *asked, *others, ["status", "--check", "--max-age-hours", "1e6"]]:
        code, _, said = cli(*command, "--home", desk.home.folder)
        assert code == 0, (command, said)

    def listed(*command):
        return json.loads(cli(*command, "--format", "json", "--home", desk.home.folder)[1])

    stored = desk.rows("SELECT asset, model, var FROM latest_forecasts ORDER BY ALL")
    assert [(row["asset"], row["model"], row["var"]) for row in listed("status")] == stored
    assert {(row["id"],) for row in listed("alerts", "--all")} == set(
        desk.rows("SELECT id FROM alerts")
    )
    assert [row["asset"] for row in listed("quarantine")] == ["HELD", "MENDED"]
    write = f"WITH x AS (COPY prices TO '{desk.folder / 'new'}') SELECT 1"
    assert "writes a file" in cli("sql", write, "--home", desk.home.folder)[2]
    assert not (desk.folder / "new").exists()
    assert desk.home.warehouse.read_bytes() == before


@pytest.mark.parametrize("day", [TONIGHT, LAST_NIGHT])
@pytest.mark.slow_after(1)
def test_a_night_keeps_every_row_and_sends_nothing_twice(desk, cli, webhook, pager, day):
    columns = "SELECT table_name, string_agg(column_name) FROM duckdb_columns() WHERE NOT internal"
    tables = dict(
        desk.rows(
            f"{columns} AND table_name IN (SELECT table_name FROM duckdb_tables()) GROUP BY 1"
        )
    )
    queries = [
        MOVES_ON.get(name, f"SELECT {listed} FROM {name}") for name, listed in tables.items()
    ]
    before = {query: set(map(repr, desk.rows(query))) for query in queries}
    ids = set(desk.rows("SELECT id FROM alerts"))
    waiting = desk.rows("SELECT alert_id FROM outbox WHERE state = 'pending'")

    night(cli, desk, day)
    assert desk.value("SELECT max(format_version) FROM migrations") == FORMAT_VERSION
    for query, rows in before.items():
        assert rows <= set(map(repr, desk.rows(query))), query
    assert set(desk.rows("SELECT id FROM alerts")) == ids
    assert webhook.received == []
    (digest,) = pager.received
    assert waiting and "CRASH" in digest and "HELD" in digest
    assert desk.value("SELECT count(*) FROM outbox WHERE state = 'pending'") == 0

    night(cli, desk, day)
    assert (len(webhook.received), len(pager.received)) == (0, 1)
