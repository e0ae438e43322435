"""The demo's files and commands."""

from pathlib import Path

from paramshap.errors import InputError
from paramshap.output import write_atomically

FOLDER = Path(__file__).parent.parent / "demo"
COMMANDS = [
    [
        *("explain", "search.sql", "--data", "flights.parquet"),
        *(
            "--param",
            "origin=JFK",
            "--vary",
            "origin=EWR,JFK,LGA",
            "--param",
            "month=7",
            "--vary",
            "month=1..12",
        ),
        *("--param", "earliest=800", "--vary", "earliest=600..1200:100"),
        *("--param", "latest=1800", "--vary", "latest=1400..2000:100"),
        *("--param", "late=15", "--vary", "late=0,5,10,15,30,45,60"),
        *("--param", "miles=1000", "--vary", "miles=500,750,1000,1500,2000"),
    ],
    [
        "why-not",
        "missing.sql",
        "--data",
        "flights.parquet",
        "--row",
        "carrier=AA",
        "--row",
        "flight=1",
        "--row",
        "day=22",
    ],
]


def copy_to(folder: Path) -> Path:
    """Copies that the user has since changed are never overwritten."""
    files = {
        folder / source.name: source.read_bytes() for source in sorted(FOLDER.iterdir()) if source.is_file()
    }
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(
                    f"{target} exists and differs from the demo's. Move it, or name another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot copy the demo to {folder}: {error.strerror}. Name another folder."
        ) from None
    for target, content in files.items():
        write_atomically(target, content)
    return folder
