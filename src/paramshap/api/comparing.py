"""The steps of `compare`, which alone has two texts."""

import contextlib
import dataclasses
from collections.abc import Mapping

from paramshap.answers import Comparison
from paramshap.api.call import Call
from paramshap.api.options import File
from paramshap.comparison.result import comparison
from paramshap.comparison.versions import blaming
from paramshap.errors import InputError
from paramshap.problem.file import load
from paramshap.problem.values import to_value
from paramshap.views.export import Exports


def compare(call: Call, old: File, new: File | None) -> Comparison:
    option = call.options.get
    to, measure = option("to", {}), option("measure")
    if not isinstance(to, Mapping):
        raise InputError(f"to must map names to their new values, not be {to!r:.60}.")
    if not isinstance(measure, str | None):
        raise InputError(f"measure must be a column's name, or rows, not {measure!r:.60}.")
    new = old if new is None and option("state") is not None else new
    if new is None and not to:
        second = "the old manifest's folder with --state, a second model" if call.models else "a second query"
        raise InputError(
            f"There is nothing to compare with. Give {second}, or new values with --to NAME=VALUE."
        )
    kind = option("plot_kind", "waterfall" if option("plot") else "bar")
    if kind not in ("bar", "waterfall"):
        raise InputError(f"compare has no {kind} plot. Use --plot-kind waterfall or bar.")
    exports = Exports(option("plot"), kind, option("report"))
    new_text, confined = None, False
    if new is not None and not call.models:
        with blaming("the new query"):
            other = load(new, {}, on_read=call.secrets.learn)
        new_text, confined = other.query, other.confined
    try:
        problem = call.problem(old)
    except InputError as error:
        # Of the errors here, only this one does not name its file or its option.
        with (
            blaming("the old query")
            if str(error).startswith("There is no query")
            else contextlib.nullcontext()
        ):
            raise
    if new is not None and call.models:
        new_text = call.models.query(new)
    problem = dataclasses.replace(problem, confined=problem.confined or confined)
    values = {str(name): to_value(value) for name, value in to.items()}
    with call.engine(problem) as engine:
        found = comparison(problem, new_text, values, measure, engine, call.progress(engine))
    result = Comparison._of(call.secrets.hide_in(call.models.with_edits_located(found)))
    exports.write(result)
    return result
