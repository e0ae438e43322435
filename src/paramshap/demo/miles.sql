WITH planes AS (
  SELECT DISTINCT tailnum, origin AS base FROM flights
)
SELECT carrier, sum(distance) AS miles
FROM flights
JOIN planes USING (tailnum)
GROUP BY carrier
