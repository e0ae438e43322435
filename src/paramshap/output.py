"""Writing a file so that it is either whole or untouched."""

import contextlib
import itertools
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from paramshap.errors import InputError


def refuse_overwriting(outputs: Iterable[object], inputs: Iterable[object]) -> None:
    """Either may hold things that name no file."""
    for output, source in itertools.product(outputs, inputs):
        if isinstance(output, str | os.PathLike) and isinstance(source, str | os.PathLike):
            with contextlib.suppress(OSError, ValueError):
                if os.path.samefile(output, source):
                    raise InputError(f"Writing {output} would overwrite an input. Name another file.")


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        try:
            draft.write_bytes(content)
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Name a file in a folder that you may write to."
        ) from error
