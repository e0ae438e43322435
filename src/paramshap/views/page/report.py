"""The report's page. Its policy allows its own style, script and pictures, and no request of any kind.

A question has a template that extends base.html, and a module that gives it its parts.
"""

import base64
import hashlib
from importlib import resources
from typing import Any, get_args

import jinja2
from markupsafe import Markup

from paramshap.results import EditScores, FilterScores, ParameterScores, Provenance
from paramshap.views import blocks, sentences
from paramshap.views.content import content_of
from paramshap.views.page import comparison, explanation, steps


def report_html(result: object) -> str:
    style, script = _asset("report.css"), _asset("controls.js")
    policy = (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "base-uri 'none'; form-action 'none'"
    )
    template, parts = _template_of(result)
    content = content_of(result)
    return (
        _environment()
        .get_template(template)
        .render(
            parts,
            result=result,
            content=content,
            headline=content.headline(),
            policy=policy,
            style=Markup(style),
            script=Markup(script),
        )
    )


def _template_of(result: object) -> tuple[str, dict[str, Any]]:
    match result:
        case ParameterScores():
            return "explanation.html", explanation.parts(result)
        case EditScores():
            return "comparison.html", comparison.parts(result)
        case FilterScores():
            return "whynot.html", steps.whynot_parts(result)
        case Provenance():
            return "why.html", steps.why_parts(result)
    raise TypeError(f"{type(result).__name__} has no page")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.tests["instance"] = isinstance
    environment.globals |= {kind.__name__: kind for kind in get_args(blocks.Block)}
    environment.globals |= {"filled": blocks.filled, "number": sentences.number}
    return environment


def _shown(value: object) -> object:
    return sentences.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
