SELECT carrier, count(*) AS late_flights
FROM flights
WHERE origin IN ('JFK', 'LGA')
  AND month BETWEEN 6 AND 8
  AND arr_delay > 60
  AND distance >= 500
GROUP BY carrier
