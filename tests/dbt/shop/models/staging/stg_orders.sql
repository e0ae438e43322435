{{
    config(
        materialized='table',
        schema='staging'
    )
}}

with source as (
    select * from {{ source('raw', 'orders') }}
),

final as (
    select id as order_id, customer_id, amount
    from source
    where status <> '{{ var("left_out") }}'
)

select * from final -- The last line is a comment.
