select order_id, name
from {{ ref('order_log') }} as o
join {{ ref('customer_history') }} as c on c.id = o.customer_id
where amount >= 30
