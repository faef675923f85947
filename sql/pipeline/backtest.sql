-- name: clear
-- Results from earlier nights stay, unless they tested a day that is tested again or is gone.
-- The earliest day lets DuckDB skip them unread.
DELETE FROM backtests AS old USING tested
WHERE old.asset = tested.asset AND old.model = tested.model AND old.side = tested.side
    AND old.p = tested.p AND old.as_of >= tested.as_of AND old.as_of >= $earliest;

-- name: clear_capital
DELETE FROM capital AS old USING charged
WHERE old.asset BETWEEN $first AND $last AND old.asset = charged.asset
    AND old.model = charged.model AND old.side = charged.side AND old.date > charged.after
    AND old.date > $earliest;

UPDATE series
SET violations_250 = charged.violations_250, zone = charged.zone, charge = charged.charge
FROM charged
WHERE series.asset = charged.asset AND series.model = charged.model
    AND series.side = charged.side AND series.p = 0.01;

-- name: clear_league
DELETE FROM league;

-- name: changed_tails
SELECT asset, side, max(series.last_date), max(prices) FROM series JOIN assets USING (asset)
WHERE run_id = $run_id GROUP BY asset, side;

-- name: clear_tails
DELETE FROM tail_estimates AS old USING estimates
WHERE old.asset = estimates.asset AND old.side = estimates.side AND old.as_of >= estimates.as_of;

-- name: thin
-- Of the results older than this, each series keeps the last of every month.
DELETE FROM backtests AS old USING (
    SELECT asset, model, side, p, as_of FROM (SELECT DISTINCT asset, model, side, p, as_of FROM backtests WHERE test = 'kupiec')
    QUALIFY as_of < max(as_of) OVER (PARTITION BY asset, model, side, p) - $days::INTEGER
        AND as_of < max(as_of) OVER (PARTITION BY asset, model, side, p, date_trunc('month', as_of))
) AS gone
WHERE (old.asset, old.model, old.side, old.p, old.as_of) = (gone.asset, gone.model, gone.side, gone.p, gone.as_of);
