sources:
  - name: raw
    tables:
      - name: customers
      - name: orders
        identifier: Order Lines
      - name: visits
        config:
          external_location: files/visits.csv
models:
  - name: revenue
    latest_version: 2
    versions: [{ v: 1 }, { v: 2 }]
