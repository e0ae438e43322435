select customer_id from {{ source('raw', 'visits') }} where pages > 1
