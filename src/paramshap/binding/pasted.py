"""The problem's text as a query over the engine's tables, with the values that the text itself sets."""

import dataclasses

from paramshap.engines.base import Engine
from paramshap.problem.distributions import Finite, Joint
from paramshap.problem.problem import Problem
from paramshap.problem.text import doubts
from paramshap.query.pasted.qualified import on_files
from paramshap.query.pasted.reading import Pasted, read_pasted
from paramshap.query.tokens import dialect_named_by_user


def read_query(problem: Problem, engine: Engine, varies: bool) -> Pasted:
    written_in = dialect_named_by_user(problem.dialect) if problem.dialect else engine.dialect
    nullable = _nullable(problem) if varies else set()
    pasted = read_pasted(problem.query, written_in, engine.dialect, problem.params, nullable)
    query, notes = on_files(pasted.query, engine.files(), engine.schemas)
    words = " ".join(token.text for token in query.source.tokens)
    values = " ".join(str(value) for name, value in pasted.params.items() if name not in problem.params)
    engine.warnings += [*doubts(problem.query, f"{words} {values}"), *pasted.notes, *notes]
    return dataclasses.replace(pasted, query=query)


def _nullable(problem: Problem) -> set[str]:
    """The parameters that have candidates, and no value as the reference or as one of those."""
    candidates = {
        name: given.values if isinstance(given, Finite) else () for name, given in problem.vary.items()
    }
    candidates |= {name: node.values for name, node in problem.network.items()}
    for joint in problem.joint:
        if isinstance(joint, Joint):
            candidates |= zip(joint.names, zip(*joint.rows, strict=True), strict=True)
    return {name for name, values in candidates.items() if None in (problem.params.get(name), *values)}
