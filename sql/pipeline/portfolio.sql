-- name: books
FROM portfolios ORDER BY portfolio;

-- name: store_books
DELETE FROM portfolios;
INSERT INTO portfolios BY NAME FROM books ORDER BY portfolio;

-- name: published_until
SELECT max(last_date) FROM series;

-- name: positions
FROM positions WHERE portfolio = $portfolio ORDER BY rowid;

-- name: snapshot
FROM positions WHERE portfolio = $portfolio AND date IS NOT DISTINCT FROM $day;

-- name: store_positions
DELETE FROM positions
WHERE portfolio = $portfolio AND coalesce(date, '-infinity') IN (SELECT coalesce(unnest($dates::DATE[]), '-infinity'));
INSERT INTO positions BY NAME FROM snapshots;

-- name: store_pnl
MERGE INTO actual_pnl AS old USING reported USING (portfolio, date)
WHEN MATCHED AND old.pnl != reported.pnl THEN UPDATE
WHEN NOT MATCHED THEN INSERT;

-- name: pnl
SELECT date, pnl FROM actual_pnl WHERE portfolio = $portfolio ORDER BY date;

-- name: closes
SELECT hash(asset) AS hash, date, close, unadjusted FROM prices
WHERE asset BETWEEN $first AND $last AND date BETWEEN $since AND $until;

-- name: returns
SELECT hash(asset) AS hash, date, log_return FROM returns
WHERE asset BETWEEN $first AND $last AND date BETWEEN $since AND $until;

-- name: doubts
SELECT asset, slight, flag, date, list_filter(days, lambda day: day BETWEEN $since AND $until) AS shown, move, fresh
FROM price_flags WHERE state = 'doubted' AND len(shown) > 0 ORDER BY asset, date, flag;

-- name: suspect
SELECT asset, list(DISTINCT origin_date)
FROM (FROM forecasts WHERE status = 'suspect-input') SEMI JOIN record_series USING (asset, model, side, p)
GROUP BY asset;

-- name: before_splits
-- A vendor rewrites its history after a split, but earlier quantities were of the closes as traded.
SELECT asset, date, arg_min(old_close, rowid) AS close FROM price_revisions
WHERE reason = 'rescale' AND old_close > 0 AND new_close > 0 AND abs(ln(greatest(old_close / new_close, 1e-300))) > $split
GROUP BY asset, date ORDER BY asset, date;

-- name: made
SELECT origin_date, model, p, horizon, var, es, status, var_without_doubt, marked_share, remark, target_date, loss
FROM portfolio_forecasts WHERE portfolio = $portfolio;

-- name: forecasts
FROM portfolio_forecasts WHERE portfolio = $portfolio ORDER BY model, p, horizon, origin_date;

-- name: digests
SELECT origin_date, digest FROM portfolio_digests WHERE portfolio = $portfolio;

-- name: explained
SELECT DISTINCT origin_date FROM portfolio_drivers WHERE portfolio = $portfolio;

-- name: clear
DELETE FROM portfolio_forecasts WHERE (portfolio, origin_date) IN (FROM changed) AND origin_date >= $earliest;
DELETE FROM portfolio_digests WHERE (portfolio, origin_date) IN (FROM recomputed) AND origin_date >= $earliest;
DELETE FROM contributions WHERE (portfolio, origin_date) IN (FROM recomputed) AND origin_date >= $earliest;
DELETE FROM portfolio_drivers WHERE (portfolio, origin_date) IN (FROM recomputed) AND origin_date >= $earliest;
DELETE FROM portfolio_rates WHERE (portfolio, origin_date) IN (FROM recomputed) AND origin_date >= $earliest;

-- name: store_stress
DELETE FROM stress_results AS old USING (SELECT DISTINCT portfolio, origin_date FROM results) AS new
WHERE old.portfolio = new.portfolio AND old.origin_date >= new.origin_date;
INSERT INTO stress_results BY NAME FROM results;

-- name: store_backtests
DELETE FROM portfolio_backtests AS old USING (SELECT DISTINCT portfolio, model, p, horizon, pnl, as_of FROM results) AS new
WHERE (old.portfolio, old.model, old.p, old.horizon, old.pnl) = (new.portfolio, new.model, new.p, new.horizon, new.pnl)
    AND old.as_of >= new.as_of;
INSERT INTO portfolio_backtests BY NAME FROM results;

-- name: issue
-- The audit trail gains a row only where tonight's forecast, or its limit, is not the one last issued.
INSERT INTO issued_portfolio_forecasts BY NAME
SELECT *, $run_id AS run_id, $now AS issued_at FROM (
    SELECT portfolio, model, p, horizon, origin_date, currency, value, var, es, gross, status, remark, is_record, limit_amount
    FROM latest_portfolio_forecasts
    EXCEPT
    SELECT * EXCLUDE (run_id, issued_at) FROM issued_portfolio_forecasts
    QUALIFY issued_at = max(issued_at) OVER (PARTITION BY portfolio, model, p, horizon)
) ORDER BY ALL;

-- name: standing
-- Each active book's VaR of record, a row a horizon; one without a forecast has one row of nulls.
SELECT book.portfolio, book.currency, book.model, book.p, problem, warn_at, limit_horizon,
    made.* EXCLUDE (portfolio, currency, model, p), diversification, from_trades, from_markets,
    before.var AS var_before, before.loss AS last_loss, before.violation AS broke, (
        SELECT arg_max(var, issued_at) FROM issued_portfolio_forecasts AS said
        WHERE (said.portfolio, said.model, said.p, said.horizon, said.origin_date) = (made.portfolio, made.model, made.p, made.horizon, before.origin_date)
    ) AS published_before,
    (SELECT max(date) FROM positions WHERE positions.portfolio = book.portfolio) AS newest_holdings
FROM portfolios AS book
LEFT JOIN (FROM latest_portfolio_forecasts WHERE is_record) AS made USING (portfolio)
LEFT JOIN portfolio_drivers AS why
    ON (why.portfolio, why.model, why.p, why.horizon, why.origin_date) = (made.portfolio, made.model, made.p, made.horizon, made.origin_date)
LEFT JOIN (FROM portfolio_forecasts WHERE horizon = 1) AS before
    ON (before.portfolio, before.model, before.p, before.target_date) = (made.portfolio, made.model, made.p, made.origin_date)
WHERE active ORDER BY book.portfolio, made.horizon;

-- name: contributions
SELECT asset, value, dv01, var, es, change_if_closed FROM contributions
WHERE portfolio = $portfolio AND model = $model AND p = $p AND horizon = $horizon AND origin_date = $day
ORDER BY abs(var) DESC, asset;

-- name: rates
SELECT currency, rate, via FROM portfolio_rates WHERE portfolio = $portfolio AND origin_date = $day ORDER BY currency;

-- name: tests
SELECT horizon, pnl, span, test, n, violations, statistic, p_value, verdict FROM latest_portfolio_backtests
WHERE portfolio = $portfolio AND model = $model AND p = $p ORDER BY horizon, pnl DESC, span, test;

-- name: incomplete_days
SELECT count(*) FROM portfolio_forecasts
WHERE portfolio = $portfolio AND model = $model AND p = $p AND horizon = 1 AND status = 'incomplete' AND violation IS NOT NULL;

-- name: challengers
SELECT model, p, var, status FROM latest_portfolio_forecasts
WHERE portfolio = $portfolio AND horizon = 1 AND NOT is_record ORDER BY model, p DESC;

-- name: latest
FROM latest_portfolio_forecasts WHERE portfolio = coalesce($portfolio, portfolio) ORDER BY portfolio, model, p DESC, horizon;

-- name: on_day
FROM portfolio_forecasts WHERE portfolio = $portfolio AND model = $model AND p = $p AND origin_date <= $day
QUALIFY origin_date = max(origin_date) OVER () ORDER BY horizon;

-- name: open_causes
SELECT subject, cause.id, kind, stage, weight FROM incident_causes AS cause JOIN incident_log AS log ON log.id = incident_id
WHERE scope = 'portfolio' AND cause.closed_on IS NULL;

-- name: standing_causes
-- As they are, for a run that looks at prices alone.
SELECT scope, subject, cause.id, kind, severity, stage, asset, date, weight, message, lasts_until
FROM incident_causes AS cause JOIN incident_log AS log ON log.id = incident_id
WHERE scope = 'portfolio' AND cause.closed_on IS NULL;

-- name: violations
-- The recent ones, each with the count of the year that it ends.
SELECT *, (
    SELECT list(DISTINCT asset ORDER BY asset) FROM price_flags AS flag JOIN positions AS held USING (asset)
    WHERE state = 'doubted' AND NOT slight AND list_contains(flag.days, met.date)
        AND held.portfolio = met.portfolio AND held.date IS NOT DISTINCT FROM met.holdings_date
) AS doubted FROM (
    SELECT portfolio, basis, holdings_date, target_date AS date, outcome AS loss, var, made.currency, outcome > var + 1e-12 * gross AS broke,
        sum(broke::INTEGER) OVER (PARTITION BY portfolio, basis ORDER BY target_date ROWS 249 PRECEDING) AS in_a_year
    FROM (
        SELECT *, 'hypothetical' AS basis, loss AS outcome FROM portfolio_forecasts WHERE horizon = 1
        UNION ALL BY NAME
        SELECT made.*, 'actual' AS basis, -pnl AS outcome FROM portfolio_forecasts AS made
        JOIN actual_pnl AS actual ON (actual.portfolio, actual.date) = (made.portfolio, target_date) WHERE horizon = 1
    ) AS made JOIN portfolios USING (portfolio, model, p)
    WHERE active AND target_date > $recent::DATE - 800 AND outcome IS NOT NULL AND var IS NOT NULL
) AS met WHERE broke AND (date > $recent OR date IN (
    SELECT date FROM incident_causes WHERE kind = 'loss' AND asset IS NULL AND closed_on IS NULL
)) ORDER BY portfolio, date, basis DESC;

-- name: upheavals
-- A recent snapshot that is so unlike the one before that its file may be damaged.
WITH sizes AS (
    SELECT portfolio, date, count(*) AS count FROM positions GROUP BY ALL
), steps AS (
    SELECT portfolio, origin_date AS date, made.currency, gross, count, lag(gross) OVER book AS gross_before,
        lag(count) OVER book AS count_before, holdings_date IS DISTINCT FROM lag(holdings_date) OVER book AS is_new
    FROM portfolio_forecasts AS made JOIN portfolios USING (portfolio, model, p)
    JOIN (SELECT portfolio AS book_name, date AS snapshot, count FROM sizes)
        ON book_name = portfolio AND snapshot IS NOT DISTINCT FROM holdings_date
    WHERE active AND horizon = 1 AND origin_date > $recent::DATE - 30 WINDOW book AS (PARTITION BY portfolio ORDER BY origin_date)
)
FROM steps WHERE date > $recent AND is_new
    AND (gross < gross_before / 3 OR gross > 10 * gross_before AND gross_before > 0 OR count_before >= 4 AND count <= count_before / 2)
ORDER BY portfolio, date;

-- name: forget_episodes
DELETE FROM alerts WHERE portfolio IN (SELECT unnest($books::VARCHAR[])) AND id NOT IN (SELECT id FROM found);

-- name: entry
SELECT settings FROM portfolios WHERE portfolio = $portfolio;

-- name: window_start
SELECT coalesce((
    SELECT origin_date FROM portfolio_digests WHERE portfolio = $portfolio ORDER BY 1 DESC LIMIT 1 OFFSET $days
), DATE '1700-01-01');

-- name: forget
DELETE FROM incident_causes WHERE closed_on IS NULL AND incident_id IN (
    SELECT id FROM incident_log WHERE scope = 'portfolio' AND subject = $portfolio
);
UPDATE incident_log SET closed_on = opened_on WHERE scope = 'portfolio' AND subject = $portfolio AND closed_on IS NULL;

-- name: any
SELECT true FROM portfolios LIMIT 1;
