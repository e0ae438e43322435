select customer_id, sum(amount) as revenue
from {{ ref('stg_orders') }}
join {{ ref('loyalty', 'members') }} using (customer_id)
group by customer_id
