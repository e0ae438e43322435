-- Customers who came back.
with orders as (
    select * from {{ ref('orders') }}
),

final as (
    select {{ ref('stg_customers') }}.name, orders.orders, orders.spent
    from {{ ref('stg_customers') }}
    join orders on orders.customer_id = people.customer_id
    where orders.orders >= {{ var('least_orders') }}
)

select * from final
