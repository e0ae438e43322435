r"""psql's scripts: \set gives a variable its text, :name pastes that as SQL, and :'name' as a string."""

import re
from collections.abc import Iterator

from paramshap.query.pasted.draft import Computed, Draft
from paramshap.query.pasted.literals import literal_value
from paramshap.query.placeholders import value_edit
from paramshap.query.tokens import Edit, Tokens

_PIECE = re.compile(
    r"""'(?P<quoted>(?:''|\\.|[^'\\])*)'|:(?P<variable>\w+)|(?P<bare>[^\s'`:\\]+|::?(?!['"]))|\s+"""
)
_ESCAPES = {"''": "'", r"\n": "\n", r"\t": "\t", r"\r": "\r", r"\'": "'", "\\\\": "\\"}
_SENDING = {"g", "gx", "watch", "crosstabview"}
_DISPLAY = {"a", "C", "echo", "encoding", "f", "H", "o", "pset", "q", "qecho", "t", "timing", "warn", "x"}


def read_commands(draft: Draft) -> None:
    texts: dict[str, str | Computed] = {}
    query = re.search(r"(?is)\bselect\b.*?(?:;|\\|\Z)", draft.code) if "\\" in draft.code else None
    for found in re.finditer(r"\\'+", draft.code):
        start, end = found.span()
        command, name, rest = [*draft.text[start + 1 : end].split(None, 2), "", ""][:3]
        is_late = query and start >= query.end() - 1 and draft.code[query.end() - 1 : start + 1] != "\\"
        if command in ("c", "connect"):
            draft.notes.append(f"Not run: {draft.quote(start, end)}. The data is what --data names.")
        elif command not in {"set", "unset", "prompt", *_SENDING, *_DISPLAY}:
            raise draft.error(
                f"The psql command \\{command:.20} is never run. Remove it, and give values with --param.",
                start,
            )
        elif is_late:
            pass
        elif command == "set":
            texts[name] = _text(draft, rest, texts, start)
        elif command in ("unset", "prompt"):
            texts.pop([name, *rest.split()][-1], None)
        draft.put(start, end, ";" * (command in _SENDING))
    for name, text in texts.items():
        is_quoted = f":'{name}'" in draft.text
        is_bare = re.search(rf"(?<!:):{re.escape(name)}\b", draft.code)
        if isinstance(text, str) and is_bare:
            value = literal_value(draft, text, is_bare.start())
            # One value serves both forms only if it spells the same text.
            is_same = not is_quoted or str(value) == text
            draft.variables[name] = value if is_same else Computed(is_bare.start())
        else:
            draft.variables[name] = text


def _text(draft: Draft, arguments: str, texts: dict[str, str | Computed], offset: int) -> str | Computed:
    """psql joins all of the arguments."""
    pieces, done = [], 0
    while done < len(arguments):
        if not (piece := _PIECE.match(arguments, done)):
            return Computed(offset)
        if name := piece["variable"]:
            text = str(draft.given[name]) if name in draft.given else texts.get(name, piece[0])
            if isinstance(text, Computed):
                return text
            pieces.append(text)
        elif piece["quoted"]:
            parts = re.findall(r"''|\\.|.", piece["quoted"])
            if any(len(part) > 1 and part not in _ESCAPES for part in parts):
                return Computed(offset)
            pieces += [_ESCAPES.get(part, part) for part in parts]
        else:
            pieces.append(piece["bare"] or "")
        done = piece.end()
    return "".join(pieces)


def find_variables(draft: Draft, source: Tokens) -> Iterator[Edit]:
    """{'key':'name'} and a[1:'2'] are SQL, so the name must be one that is known, or follow an operator."""
    for found in re.finditer(r"""(?<![:\w'"]):(['"])(\w+)\1""", source.text):
        before = source.code[max(0, found.start() - 40) : found.start()].rstrip()
        is_known = found[2] in draft.variables or found[2] in draft.given
        if source.code[found.start()] != ":" or before.endswith("'"):
            continue
        if is_known and found[1] == '"':
            raise draft.error(
                f"{found[0]} stands for a name, but a parameter is a value. Write the name into the query.",
                found.start(),
            )
        if found[1] == "'" and (is_known or before.endswith((*"=<>(,",))):
            yield value_edit(source, *found.span(), found[2])
