"""SQL as a sqlglot tree: placeholders, filters, the hypergraph. No I/O."""
