name: shop
profile: shop
target-path: built
models:
  shop:
    staging: { +materialized: view }
    marts: { +materialized: table }
vars:
  least_orders: 2
  left_out: returned
flags:
  send_anonymous_usage_stats: false
