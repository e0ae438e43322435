SELECT carrier, count(*) AS late_flights
FROM flights
WHERE origin = 'JFK'
  AND month BETWEEN 6 AND 8
  AND arr_delay > 15
GROUP BY carrier
