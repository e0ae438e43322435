"""A generated case as an analyst would paste it: constants for placeholders, and no candidates."""

import re
import tempfile
import tomllib
from pathlib import Path

import pytest

import paramshap
from tests import definition, harness

_MOST_VARIED = 2


def text_of(case, dialect):
    filled = definition.filled(case.query, case.options["params"], dialect)
    return re.sub(r"(?<= )(?<!IN )\(([\d.]+)\)", r"\1", filled)


def template(text, parameters):
    """The text with a placeholder at each place that the result gives for these parameters."""
    places = sorted(((*span, at) for at, p in enumerate(parameters) for span in p.spans), reverse=True)
    for start, end, at in places:
        text = f"{text[:start]}:p{at}{text[end:]}"
    return re.sub(r"IN \((:p\d+)\)", lambda found: _bare_list(found, parameters), text)


def _bare_list(found, parameters):
    return f"IN {found[1]}" if isinstance(parameters[int(found[1][2:])].value, tuple) else found[0]


def _listed(candidates):
    is_range = isinstance(candidates, dict)
    return (
        list(range(candidates["from"], candidates["to"] + 1, candidates["step"])) if is_range else candidates
    )


def check(database, case, random):
    """Assert that each method gives the definition's scores for the candidates that are saved. Returns their names."""
    with tempfile.TemporaryDirectory() as folder:
        return _check(database, case, random, Path(folder) / "problem.toml")


def _check(database, case, random, saved):
    data, text = database.load(case.tables), text_of(case, database.dialect)
    # A query that the server does not accept ends here, with the driver's error.
    database.run(text)
    options = {key: case.options[key] for key in ("similarity", "if_empty") if key in case.options}
    if callable(options["similarity"]):
        options["similarity"] = "jaccard"
    try:
        offered = paramshap.plan(text, data, **options).parameters
        names = [name for name, candidates in offered.items() if candidates != "held"]
        only = random.sample(names or list(offered), min(len(names) or 1, _MOST_VARIED))
        result = paramshap.explain(text, data, only=only, save_problem=saved, **options)
    except paramshap.InputError as error:
        if not re.search("is undefined|has no parameters|cannot parse it", str(error)):
            raise
        return set()
    assert result.exact and not any("disagreed" in warning for warning in result.warnings), result.warnings
    vary = tomllib.loads(saved.read_text()).get("vary", {})
    varied = [p for p in result.parameters if p.name in vary]
    game = definition.Game(
        database.run,
        template(text, varied),
        params={f"p{at}": p.value for at, p in enumerate(varied)},
        vary={f"p{at}": _listed(vary[p.name]) for at, p in enumerate(varied)},
        dialect=database.dialect,
        **options,
    )
    expected = dict(zip((p.name for p in varied), game.scores().values(), strict=True))
    found = {name: scores for name, (scores, *_) in harness.every_method(saved, data, False).items()}
    for name, scores in [(result.method, result.scores), *found.items()]:
        assert scores == pytest.approx(dict.fromkeys(scores, 0) | expected, abs=1e-9), name
    return {result.method, *found}
