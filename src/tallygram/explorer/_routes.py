"""Turns requests into work for the views, and their results into pages."""

import asyncio
import re
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from tallygram.basics._progress import status
from tallygram.corpus.simple_query._parse import escaped
from tallygram.corpus.vocabulary._terms import folded_terms
from tallygram.errors import TallygramError, check_range, collecting, naming_flags
from tallygram.explorer._corpus_views import Keywords, Overview, Trends, WordListView
from tallygram.explorer._explored_texts import Subject
from tallygram.explorer._jobs import Job, Jobs
from tallygram.explorer._links import Links
from tallygram.explorer._security import guarded
from tallygram.explorer._text_views import DocumentView, LanguageModelView, Search
from tallygram.explorer._view import Asking, Control, View, equal_to, whole_number
from tallygram.explorer._word_views import Collocates, Lines, Sketch
from tallygram.tables._display import flat
from tallygram.tables._table import Table
from tallygram.text.unicode._canonical_form import plain_form

MENU = [
    Overview(),
    WordListView(),
    Lines(),
    Collocates(),
    Sketch(),
    Keywords(),
    Trends(),
    Search(),
    LanguageModelView(),
]
_DATA = Path(__file__).parent / "data"
_ASSETS = {"style.css": "text/css", "script.js": "text/javascript", "icon.svg": "image/svg+xml"}
# A browser gets a page of progress in place of an answer that takes longer than this.
_PATIENCE = 1.0
# What a page says in place of each of these parts of the library's messages.
_CONTROLS = {
    "give --stop-words none": "let stop words be shown",
    "--min-count": "the least count",
    "change --pos": "choose another",
    "--pos ": "",
    "add --cql": "choose “a corpus query”",
    "use --where": "use the filter",
    "use --measure": "use the measure",
    "--left or --right, or give --across-sentences": "it",
    "it is empty or has no words": "the chosen documents have no words",
    ", so try the two swapped": ", so swap the groups",
}
# The parameters of a URL that belong to no view's controls.
_NOT_VALUES = ("token", "where", "page", "if", "is", "value")


class Answer(NamedTuple):
    """What a page shows. If a view lacks its query or has a `problem`, there is no table."""

    controls: list[Control]
    values: Mapping[str, str]
    suggestions: Mapping[str, list[str]]
    table: Table | None = None
    details: Mapping[str, Any] = {}
    command: str | None = None
    notes: tuple[str, ...] = ()
    problem: str | None = None
    status: int = 200


def application(subject: Subject, token: str) -> ASGIApp:
    """The whole site."""
    site = _Site(subject, token)
    routes = [Route(f"/{name}", partial(_asset, name)) for name in _ASSETS]
    routes += [Route(f"/{view.path}.csv", partial(site.download, view)) for view in MENU]
    routes.append(Route("/word", site.word))
    for view in [*MENU, DocumentView()]:
        path = "/" if view is MENU[0] else f"/{view.path}"
        routes.append(Route(path, partial(site.page, view)))
    return guarded(Starlette(routes=routes), token)


async def _asset(name: str, _: Request) -> Response:
    keep = {"Cache-Control": "private, max-age=86400"}
    return Response((_DATA / name).read_bytes(), headers=keep, media_type=_ASSETS[name])


class _Site:
    def __init__(self, subject: Subject, token: str) -> None:
        self._subject, self._token = subject, token
        self._answers: Jobs[Answer] = Jobs(32)
        self._templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_DATA),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        self._templates.globals |= {"subject": subject, "menu": MENU, "equal_to": equal_to}
        self._templates.filters |= {
            "worded": _for_the_form,
            "n": _with_commas,
            "short": lambda name: str(name).removeprefix(subject.folder),
            "flat": lambda v: ", ".join(map(flat, v)) if isinstance(v, list) else flat(v),
        }

    async def page(self, view: View, request: Request) -> Response:
        links, given = self._links(view, request), request.query_params
        if "if" in given:  # The filter's form sends a new condition in three parts.
            new = equal_to(given["if"], given.get("value", "").strip(), given.get("is", "="))
            return RedirectResponse(links.changed(where=(*links.where, new)), 303)
        try:
            page = whole_number("page", given.get("page", "1"))
            check_range("page", page, 1)
        except TallygramError as error:
            return PlainTextResponse(str(error), 400)
        pages = view.pages_at_once
        while pages < page:
            pages *= 4
        # One more row than fills the pages tells whether there is another page.
        top = pages * view.page_size + 1
        key = view.path, tuple(sorted(links.values.items())), links.where, top
        job = self._answers.get(key, partial(self._answer, view, links, top))
        is_browser = "text/html" in request.headers.get("accept", "")
        waiting = asyncio.wrap_future(job.future)
        await asyncio.wait([waiting], timeout=_PATIENCE if is_browser else None)
        shared = {"view": view, "links": links}
        if not waiting.done():
            seconds = time.monotonic() - job.started
            return self._rendered("waiting", 202, **shared, seconds=seconds, stage=status.stage)
        answer, first = waiting.result(), (page - 1) * view.page_size
        shown = {"answer": answer, "page": page, "first": first, **answer.details}
        name = "view" if answer.table is None else view.path
        rows = [] if answer.table is None else answer.table[first : first + view.page_size]
        render = partial(self._rendered, name, answer.status, **shared, **shown, rows=rows)
        return await _beside(render)

    async def download(self, view: View, request: Request) -> Response:
        def respond() -> Response:
            answer = self._answer(view, self._links(view, request), None)
            if answer.table is None:
                problem = answer.problem or "there is nothing to look for"
                return PlainTextResponse(problem, max(answer.status, 400))
            data = answer.table.to_csv().encode("utf-8-sig", "backslashreplace")
            name = {"Content-Disposition": f'attachment; filename="{view.path}.csv"'}
            return Response(data, headers=name, media_type="text/csv")

        return await _beside(respond)

    async def word(self, request: Request) -> Response:
        """Leads to the concordance of the token that was clicked, where `before` meets `rest`."""
        before, rest = (request.query_params.get(name, "")[:200] for name in ("before", "rest"))
        word, links = rest, self._links(MENU[0], request)
        with suppress(TallygramError):  # Subwords have no places.
            tokens = self._subject.text.tokenizer.tokenize(f"{before}{rest} and")
            word = next(token.text for token in tokens if token.end > len(before))
        return RedirectResponse(links.to("concordance", q=escaped(word)), 303)

    def _links(self, view: View, request: Request) -> Links:
        given = request.query_params
        values = {name: v for name, v in given.items() if v and name not in _NOT_VALUES}
        where = tuple(dict.fromkeys(filter(None, given.getlist("where"))))
        return Links(self._token, view.path, values, where, self._has_word)

    def _has_word(self, word: str) -> bool:
        text = self._subject.text
        terms = folded_terms(text.vocabulary("word")).vocabulary
        return plain_form(word, text.tokenizer.language) in terms

    def _answer(self, view: View, links: Links, top: int | None) -> Answer:
        """A page's contents; or, with no `top`, just all the rows."""
        subject, answer = self._subject, Answer([], {}, {})
        with naming_flags(), collecting() as notes:
            try:
                controls = view.controls(Asking(subject, links.values, links.where))
                values = {c.name: links.values.get(c.name, c.default) for c in controls}
                answer = Answer(controls, values, _suggestions(subject))
                for control in controls:
                    control.check(values[control.name])
                asking = Asking(subject, values, links.where)
                asking.texts()  # That checks the conditions.
                if view.example is None or asking["q"].strip():
                    answer = answer._replace(table=(table := view.rows(asking, top)))
                    if top is not None:
                        details, command = view.details(asking, table), view.command(asking)
                        answer = answer._replace(details=details, command=command)
            except TallygramError as error:
                answer = answer._replace(table=None, problem=str(error), status=400)
            except MemoryError:
                problem = "there is too little memory for this; filter the documents"
                answer = answer._replace(table=None, problem=problem, status=503)
            except Exception:
                traceback.print_exc()
                problem = "tallygram has a fault here; its terminal shows the details"
                answer = answer._replace(table=None, problem=problem, status=500)
        return answer._replace(notes=tuple(dict.fromkeys(notes)))

    def _rendered(self, name: str, code: int, /, **values: Any) -> Response:
        page = self._templates.get_template(f"{name}.html").render(values)
        return HTMLResponse(page.encode(errors="replace"), code)


def _for_the_form(message: str) -> str:
    """A message of the library's, with the form's controls in place of a command's options."""
    for option, control in _CONTROLS.items():
        message = message.replace(option, control)
    return message[:1].upper() + message[1:] if re.match("[a-z]+ ", message) else message


def _with_commas(number: float, digits: int = 0) -> str:
    return f"{number:,.{digits}f}"


def _suggestions(subject: Subject) -> dict[str, list[str]]:
    """For the filter: each field, with its values if they are few."""
    found = {name: [e.value for e in subject.sizes(name, ())] for name in subject.groupings}
    return found | {name: [] for name in subject.fields if name not in found}


async def _beside(work: Callable[[], Response]) -> Response:
    """Do it on another thread, so that the server stays free."""
    return await asyncio.wrap_future(Job(work).future)
