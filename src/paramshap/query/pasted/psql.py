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
    for found in re.finditer(r"\\'+", draft.code):
        start, end = found.span()
        command, name, rest = [*draft.text[start + 1 : end].split(None, 2), "", ""][:3]
        if command in ("c", "connect"):
            draft.notes.append(f"Not run: {draft.quote(start, end)}. The data is what --data names.")
        elif command not in {"set", "unset", "prompt", *_SENDING, *_DISPLAY}:
            raise draft.error(
                f"The psql command \\{command:.20} is never run. Remove it, and give values with --param.",
                start,
            )
        elif command in ("set", "unset") and _uses(draft, name, 0, start):
            # The query has read the variable. It matters only if the query reads it again.
            texts |= {name: Computed(start)} if _uses(draft, name, end, len(draft.text)) else {}
        elif command == "set":
            texts[name] = _text(draft, rest, texts, start)
        elif command in ("unset", "prompt"):
            texts.pop([name, *rest.split()][-1], None)
        draft.put(start, end, ";" * (command in _SENDING))
    for name, text in texts.items():
        uses = _uses(draft, name, 0, len(draft.text))
        bare = [use.start() for use in uses if "'" not in use[0]]
        if isinstance(text, str) and bare:
            value = literal_value(draft, text, bare[0])
            # One value serves both forms only if it spells the same text.
            draft.variables[name] = (
                value if len(bare) == len(uses) or str(value) == text else Computed(bare[0])
            )
        else:
            draft.variables[name] = text


def _uses(draft: Draft, name: str, start: int, end: int) -> list[re.Match[str]]:
    found = re.compile(rf"(?<!:):'?{re.escape(name)}\b").finditer(draft.text, start, end)
    return [use for use in found if draft.code[use.start()] == ":"]


def _text(draft: Draft, arguments: str, texts: dict[str, str | Computed], offset: int) -> str | Computed:
    """psql joins all of the arguments."""
    pieces, done = [], 0
    while done < len(arguments):
        if not (piece := _PIECE.match(arguments, done)):
            return Computed(offset)
        if name := piece["variable"]:
            text = str(draft.given[name]) if name in draft.given else texts.get(name, piece[0])
            draft.optional += [name] * (name in texts)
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
