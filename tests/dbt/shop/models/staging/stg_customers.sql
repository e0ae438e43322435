{{ config(alias='people') }}

with source as (
    select * from {{ source('raw', 'customers') }}
),

final as (
    select id as customer_id, name from source where not is_test
)

select * from final
