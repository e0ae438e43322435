shop:
  target: "{{ env_var('SHOP_TARGET', 'dev') }}"
  outputs:
    dev:
      type: duckdb
      path: "{{ env_var('SHOP_DATABASE', 'shop.duckdb') }}"
      threads: "{{ env_var('SHOP_THREADS', '1') | as_number }}"
    prod:
      type: duckdb
      path: prod.duckdb
      schema: analytics
