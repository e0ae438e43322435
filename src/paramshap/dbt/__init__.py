"""Asking about a model of a compiled dbt project. Only the manifest and the profile are read; dbt is never run."""
