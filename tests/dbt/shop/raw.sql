CREATE SCHEMA raw;
CREATE TABLE raw.customers AS FROM (VALUES
    (1, 'Ann', false), (2, 'Bo', false), (3, 'Cy', false), (4, 'Di', true), (5, 'Ed', false)
) AS t(id, name, is_test);
CREATE TABLE raw."Order Lines" AS FROM (VALUES
    (1, 1, 'paid', 10), (2, 1, 'paid', 20), (3, 2, 'paid', 30), (4, 2, 'paid', 7), (5, 3, 'returned', 50),
    (6, 3, 'returned', 60), (7, 4, 'paid', 70), (8, 4, 'paid', 80), (9, 5, 'paid', 0), (10, 5, 'paid', 0),
    (11, 1, 'pending', 100)
) AS t(id, customer_id, status, amount);
