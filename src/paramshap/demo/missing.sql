WITH july AS (
  SELECT * FROM flights WHERE month = 7
)
SELECT carrier, flight, month, day, dest, arr_delay
FROM july
WHERE origin = 'JFK'
  AND sched_dep_time BETWEEN 800 AND 1800
  AND arr_delay <= 15
  AND distance >= 1000
