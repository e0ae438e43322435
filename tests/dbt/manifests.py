"""Small projects written by hand, for what dbt-duckdb cannot build."""

import json

import yaml

SCHEMA = "https://schemas.getdbt.com/dbt/manifest/v12.json"


def model(name, sql, materialized="view", relation='"shop"."main"."{}"', **more):
    return {
        "resource_type": "model",
        "name": name,
        "package_name": "shop",
        "original_file_path": f"models/{name}.sql",
        "config": {"materialized": materialized},
        "relation_name": relation.format(name),
        "compiled_code": sql,
        "checksum": {"checksum": sql},
        **more,
    }


def write_manifest(folder, models, adapter="duckdb", schema=SCHEMA):
    folder.mkdir(parents=True, exist_ok=True)
    metadata = {"dbt_schema_version": schema, "adapter_type": adapter, "project_name": "shop"}
    nodes = {f"model.{node['package_name']}.{node['name']}": node for node in models}
    (folder / "manifest.json").write_text(json.dumps({"metadata": metadata, "nodes": nodes}))
    return folder


def write_project(folder, models, output):
    write_manifest(folder / "target", models, output["type"])
    (folder / "dbt_project.yml").write_text("name: shop\nprofile: shop\n")
    (folder / "profiles.yml").write_text(
        yaml.safe_dump({"shop": {"target": "dev", "outputs": {"dev": output}}})
    )
    return folder
