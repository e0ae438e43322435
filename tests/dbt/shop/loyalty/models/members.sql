select customer_id, tier from {{ ref('tiers') }} where tier <> 'lapsed'
