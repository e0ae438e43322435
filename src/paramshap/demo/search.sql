SELECT *
FROM flights
WHERE origin = :origin
  AND month = :month
  AND sched_dep_time >= :earliest
  AND sched_dep_time <= :latest
  AND arr_delay <= :late
  AND distance >= :miles
