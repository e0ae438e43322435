{{ config(materialized='ephemeral') }}

with final as (
    select customer_id, count(*) as orders, sum(amount) as spent
    from {{ ref('paying') }}
    group by customer_id
)

select * from final
