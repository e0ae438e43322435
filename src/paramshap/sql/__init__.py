"""Writing SQL: what differs between the engines, literals, and statements as named steps."""
