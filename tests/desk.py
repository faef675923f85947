"""A risk desk in a temporary folder: it writes price files, runs nights and queries the result."""

import multiprocessing
import os
import sys
import threading
from contextlib import contextmanager
from datetime import date
from functools import cache, partial

import duckdb
import numpy as np
import polars as pl

from tailwatch.cli.running import run_night
from tailwatch.edits.decide import Verdict, decide
from tailwatch.edits.editing import Signature
from tailwatch.flows.stages import prices_only
from tailwatch.runs.request import Request, prepare
from tailwatch.warehouse.database import literal
from tailwatch.warehouse.home import Home

_SLOW_IMPORTS = [
    *("great_expectations", "apprise", "pyarrow.dataset"),
    *("tailwatch.cli", "tailwatch.flows.stages", "numba.np.arraymath"),
]
_engine = cache(partial(duckdb.connect, config={"threads": 1}))

WINDOW = 200
DPOT = f"dpot:window={WINDOW}"
# The tables that are a pure function of today's prices.
PURE = {
    "prices": "SELECT asset, date, close, high, low FROM prices",
    "assets": "FROM assets",
    "returns": "FROM returns",
    "forecasts": "FROM forecasts",
    "fits": "FROM fits",
    "capital": "FROM capital",
    "latest_backtests": "FROM latest_backtests",
    "league": "FROM league",
    "flags": "SELECT * EXCLUDE run_id FROM price_flags WHERE flag != 'possible-rescale'",
    "repairs": "FROM price_repairs",
    "alerts": "FROM alerts WHERE kind != 'data'",
    "series": "SELECT * EXCLUDE (change_id, run_id) FROM series",
}


def walk(asset="A", days=600, seed=0, start=date(2018, 1, 1)):
    """Heavy-tailed prices on weekdays."""
    returns = 0.01 * np.random.default_rng(seed).standard_t(4, days)
    dates = np.busday_offset(start, np.arange(days), roll="forward")
    return pl.DataFrame({"asset": asset, "date": dates, "close": 100 * np.exp(np.cumsum(returns))})


def scaled(prices, rows, factor):
    """The prices with those at the positions `rows` multiplied by `factor`."""
    close = prices["close"].to_numpy().copy()
    close[rows] *= factor
    return prices.with_columns(close=close)


class Desk:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.home = Home(folder / "home")

    def configure(self, text):
        self.home.folder.mkdir(exist_ok=True)
        self.home.configuration.write_text(text)

    def write(self, prices, name="prices.csv"):
        path = self.folder / name
        if isinstance(prices, str):
            path.write_text(prices)
        else:
            prices.write_csv(path)
        return path

    def _request(self, sources, flags):
        frames = [each for each in sources if isinstance(each, pl.DataFrame)]
        paths = [each for each in sources if not isinstance(each, pl.DataFrame)]
        paths += [self.write(frame, f"prices{'_' * n}.csv") for n, frame in enumerate(frames)]
        if frames:
            # Old test prices would otherwise all be late.
            flags.setdefault("as_of", max(frame["date"].max() for frame in frames))
        return Request(home=str(self.home.folder), sources=list(map(str, paths)), **flags)

    def run(self, *sources, **flags):
        """A night on frames or paths. Returns its problems."""
        defaults = {"models": ["dpot"], "window": WINDOW, "report": False}
        return run_night(self._request(sources, defaults | flags), direct=True)

    def ingest(self, *sources, **flags):
        run = prepare(self._request(sources, flags), "ingest")
        prices_only(run)
        return run.problems

    def decide(self, *verdict, **options):
        return decide(self.home, Verdict(*verdict, **options), Signature())

    @contextmanager
    def reading(self):
        # Starting DuckDB takes several times as long as attaching a file to it.
        name = f"desk_{threading.get_native_id()}"
        with _engine().cursor() as connection:
            path = literal(str(self.home.warehouse.resolve()))
            connection.execute(f"ATTACH {path} AS {name} (READ_ONLY); USE {name}")
            try:
                yield connection
            finally:
                connection.execute(f"USE memory; DETACH {name}")

    def rows(self, query):
        with self.reading() as connection:
            return connection.execute(query).fetchall()

    def value(self, query):
        return self.rows(query)[0][0]

    def frames(self, queries):
        with self.reading() as connection:
            return [pl.DataFrame(connection.sql(query).to_arrow_table()) for query in queries]

    def frame(self, query):
        return self.frames([query])[0]

    def count(self, name):
        """One of the last run's counts."""
        return self.value(
            f"SELECT coalesce((counts ->> '{name}')::INT, 0) FROM runs ORDER BY started_at DESC"
        )

    def everything(self):
        tables = self.rows(
            "SELECT table_name FROM duckdb_tables() WHERE table_name NOT IN ('runs', 'files_read')"
        )
        return {name: self.rows(f"FROM {name} ORDER BY ALL") for (name,) in tables}

    def assert_same_as(self, other, tables=PURE):
        from polars.testing import assert_frame_equal

        queries = [f"FROM ({PURE[name]}) ORDER BY ALL" for name in tables]
        for own, others in zip(self.frames(queries), other.frames(queries), strict=True):
            assert_frame_equal(own, others, rel_tol=1e-6, abs_tol=1e-12)

    def start(self, *arguments, before=None):
        """The command in a real process, forked from one that has the slow libraries loaded."""
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_SLOW_IMPORTS)
        log = self.folder / f"process-{len(list(self.folder.glob('process-*')))}.log"
        log.touch()
        arguments = [*map(str, arguments), "--home", str(self.home.folder)]
        process = context.Process(target=_command, args=(arguments, log, before))
        process.start()
        process.output = log.read_text
        return process

    def command(self, *arguments, before=None):
        """Its exit code and everything it printed."""
        process = self.start(*arguments, before=before)
        process.join(200)
        assert "Traceback" not in process.output(), process.output()
        return process.exitcode, process.output()


def _command(arguments, log, before):
    from tailwatch.cli import main

    with log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if before:
        before()
    sys.argv = ["tailwatch", *arguments]
    main()
