packages:
  - local: loyalty
