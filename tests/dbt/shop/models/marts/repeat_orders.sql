select later.order_id, earlier.order_id as earlier_id
from {{ ref('paying') }} as later
join {{ ref('paying') }} as earlier
    on earlier.customer_id = later.customer_id and earlier.order_id < later.order_id
