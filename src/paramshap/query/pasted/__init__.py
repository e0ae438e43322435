"""SQL as it is pasted from a dashboard, a script or a dbt model. Each tool has a file; start at `reading.py`."""
