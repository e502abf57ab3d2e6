INSERT OR REPLACE INTO usage (accountId, dimension, hour, value, tasks, succeeded, failed, credits, durationMs)
SELECT accountId, 'hostDay', hour / 24 * 24, value, sum(tasks), sum(succeeded), sum(failed), sum(credits), sum(durationMs)
FROM usage WHERE dimension = 'host' GROUP BY 1, 3, 4;
