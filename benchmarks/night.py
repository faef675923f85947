"""One more day on a large book, with the default models and `--direct --no-report`.

python benchmarks/night.py --assets 1000 [--beside PYTHON] [--whole-files] [--report] [--keep DIR]

PYTHON is the interpreter of another installation, such as an earlier release, which then runs the
same night on the same book. To spare the backfill, 100 assets are forecast and the rest are copies
of them under other names. Each installation builds its own warehouse, and runs two nights that are
not timed, since the first ones after a backfill are not like the rest.
Memory is that of all the command's processes together, sampled four times a second.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from book import simulate
from pipeline import DAYS, measure, show

DISTINCT = 100
DATES, CLOSES = simulate(DISTINCT, DAYS)


def rows(copies, days):
    names = [f"{copy:02}-{number:02}" for copy in range(copies) for number in range(DISTINCT)]
    closes = np.tile(CLOSES[days], copies)
    dates = np.repeat(DATES[days], len(names))
    return pl.DataFrame({"asset": names * len(closes), "date": dates, "close": closes.ravel()})


def run(python, home, source, day):
    night = ["run", source, "--as-of", DATES[day], "--direct", "--no-report", "--home", home]
    return measure(*night, python=python)


def multiply(home, copies):
    warehouse = (home / "warehouse.duckdb").resolve()
    warehouse.chmod(0o644)
    with duckdb.connect(warehouse) as database:
        tables = database.sql("""
            SELECT table_name, bool_or(column_name = 'id') FROM duckdb_columns()
            SEMI JOIN duckdb_tables() USING (table_oid)
            GROUP BY ALL HAVING bool_or(column_name = 'asset') AND table_name != 'incident_causes'
        """).fetchall()
        for table, has_id in tables:
            for copy in range(1, copies):
                own = f"'{copy:02}' || asset[3:] AS asset"
                own += f", left(sha256(id || {copy}), 12) AS id" * has_id
                database.execute(
                    f"INSERT INTO {table} SELECT * REPLACE ({own}) FROM {table} WHERE asset < '01'"
                )


def build(python, home, copies, days_left=4):
    home.mkdir(parents=True)
    rows(1, slice(-days_left)).write_csv(home / "history.csv")
    run(python, home, home / "history.csv", -days_left - 1)
    multiply(home, copies)


def one_day(python, home, copies, day):
    rows(copies, [day]).write_csv(home / "day.csv")
    return run(python, home, home / "day.csv", day)


def whole_files(python, home, copies, day):
    (home / "files").mkdir(exist_ok=True)
    for (asset,), prices in rows(copies, slice(None)).group_by("asset"):
        prices.drop("asset").write_csv(home / "files" / f"{asset}.csv")
    return run(python, home, home / "files", day)


def compare(folder, asked):
    copies = asked.assets // DISTINCT
    installations = {"beside": asked.beside, "this": sys.executable}
    seconds = {}
    for name, python in installations.items():
        if not python:
            continue
        settled, home = folder / f"{name}-settled", folder / name
        if not settled.exists():
            build(python, settled, copies)
            for day in (-4, -3):
                one_day(python, settled, copies, day)
        shutil.rmtree(home, ignore_errors=True)
        # A published snapshot is never written again, so homes can share one.
        shutil.copytree(settled, home, symlinks=True, copy_function=link_or_copy)
        nights = {"a small file": (one_day, -2), "whole files": (whole_files, -1)}
        for label, (night, day) in list(nights.items())[: 1 + asked.whole_files]:
            cost = night(python, home, copies, day)
            show(f"{name}, {label}", home, *cost)
            seconds.setdefault(label, []).append(cost[0])
        if asked.report:
            cost = measure("report", "--home", home, python=python)
            print(f"{name + ', the report':<28}{cost[0]:7.1f} s {cost[1]:5.2f} GB", flush=True)
            seconds.setdefault("the report", []).append(cost[0])
    if asked.beside:
        for label, (theirs, ours) in seconds.items():
            print(f"{label}: {theirs / ours:.2f} times as fast")


def link_or_copy(source, target):
    (os.link if source.endswith(".duckdb") else shutil.copy2)(source, target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--whole-files", action="store_true")
    parser.add_argument("--report", action="store_true")
    parser.add_argument(
        "--keep", type=Path, help="build the warehouses here once; one folder a size"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.keep or Path(scratch), options)
