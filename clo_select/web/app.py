"""The requests that the page makes. Each one that changes something is answered with the whole new state."""

import json
import math
import mimetypes
import threading
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from clo_select.errors import InputError, as_our_own
from clo_select.report.writers.csv_file import write_csv
from clo_select.tape.formats import input_limits
from clo_select.web import comparison
from clo_select.web.draft import Edit
from clo_select.web.forms import JOBS, description
from clo_select.web.guard import Guard
from clo_select.web.runs import DEAL_FILE
from clo_select.web.uploads import Uploads
from clo_select.web.worker import Order
from clo_select.web.workspace import Workspace

if TYPE_CHECKING:
    JobName = str
else:
    JobName = Literal[*JOBS]

# A report has styles and an icon of its own. It may run nothing and fetch nothing.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"


class _Job(BaseModel):
    job: JobName


class _Endpoints:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()

    def routes(self) -> list[Route]:
        workspace = self._workspace
        return [
            Route("/forms", lambda _: self._json(description())),
            Route("/state", self._change(lambda: None)),
            Route("/survey", lambda _: self._json(workspace.survey())),
            Route("/files/{name}", self._upload, methods=["PUT"]),
            Route("/tape/{name}", self._upload_tape, methods=["PUT"]),
            Route("/deal/{name}", self._upload_deal, methods=["PUT"]),
            Route("/deal", self._change(workspace.edit, list[Edit]), methods=["PATCH"]),
            Route("/deal", self._change(workspace.new_deal), methods=["DELETE"]),
            Route(f"/{DEAL_FILE}", lambda _: Response(workspace.draft.text, media_type="application/toml")),
            Route("/undo", self._change(workspace.undo), methods=["POST"]),
            Route("/demo", self._change(lambda given: workspace.use_demo(given.job), _Job), methods=["POST"]),
            Route("/job", self._change(lambda given: workspace.choose_job(given.job), _Job), methods=["POST"]),
            Route("/runs", self._change(workspace.start, list[Edit]), methods=["POST"]),
            Route("/runs/{number:int}/stop", self._change(lambda n: workspace.run(n).stop()), methods=["POST"]),
            Route("/runs/{number:int}/restore", self._change(workspace.restore), methods=["POST"]),
            Route("/runs/{number:int}/since/{other:int}", self._compare),
            Route("/runs/{number:int}/since/{other:int}/moves.csv", self._moves),
            Route("/runs/{number:int}/{name}", self._download),
        ]

    def _change(
        self, action: Callable[..., None], body: Any = None
    ) -> Callable[[Request], Awaitable[Response]]:
        """`action` is given what the path holds, and then the request's JSON if `body` is its type."""

        async def endpoint(request: Request) -> Response:
            given = [TypeAdapter(body).validate_json(await _body(request))] if body else []
            return await self._after(action, *request.path_params.values(), *given)

        return endpoint

    async def _after(self, action: Callable[..., None], *arguments: Any) -> Response:
        def act() -> Response:
            with self._lock:
                with nullcontext() if action == self._workspace.undo else self._workspace.undoable():
                    action(*arguments)
                self._workspace.prepare()
                return self._json(self._workspace.state())

        return await run_in_threadpool(act)

    async def _upload(self, request: Request, then: Callable[[str], None] = lambda _: None) -> Response:
        name = request.path_params["name"]
        await self._workspace.uploads.receive(name, request.stream(), input_limits.FILE_BYTES)
        return await self._after(then, name)

    async def _upload_tape(self, request: Request) -> Response:
        return await self._upload(request, self._workspace.use_tape)

    async def _upload_deal(self, request: Request) -> Response:
        workspace, name = self._workspace, request.path_params["name"]
        with TemporaryDirectory(dir=workspace.folder) as folder:
            aside = Uploads(Path(folder))
            path = await aside.receive(name, request.stream(), input_limits.SETTINGS_BYTES)
            try:
                return await self._after(workspace.load_deal, path)
            except InputError as error:
                raise InputError(aside.without_folder(str(error))) from None

    def _download(self, request: Request) -> Response:
        run, name = self._workspace.run(request.path_params["number"]), request.path_params["name"]
        if name not in (DEAL_FILE, *run.state().get("files", ())):
            raise InputError(f"The run has no file {name}.")
        return FileResponse(run.order.folder / name, headers={"Content-Security-Policy": _INERT})

    def _compare(self, request: Request) -> Response:
        before, after = self._pair(request)
        moves = comparison.moves_in_brief(comparison.moves(before.folder, after.folder))
        return self._json({"changes": comparison.changes(before.sections, after.sections), "moves": moves})

    def _moves(self, request: Request) -> Response:
        before, after = self._pair(request)
        path = after.folder / f"moves-since-{before.folder.name}.csv"
        write_csv(path, comparison.moves(before.folder, after.folder))
        return FileResponse(path)

    def _pair(self, request: Request) -> list[Order]:
        runs = [self._workspace.run(request.path_params[part]) for part in ("other", "number")]
        if any("outcome" not in run.state() for run in runs):
            raise InputError("Only runs that found an answer can be compared.")
        return [run.order for run in runs]

    def _json(self, content: Any, status: int = 200) -> Response:
        text = json.dumps(_for_the_page(content, self._workspace.uploads))
        return Response(text, status, media_type="application/json")

    async def refuse(self, request: Request, error: Exception) -> Response:
        if isinstance(error, ValidationError | ClientDisconnect):
            error = InputError("The request is not one that the page makes.")
        return self._json({"message": str(as_our_own(error))}, 400 if isinstance(error, InputError) else 500)


def application(workspace: Workspace, token: str, port: int) -> ASGIApp:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    endpoints, files = _Endpoints(workspace), StaticFiles(directory=Path(__file__).parent / "static", html=True)
    errors = dict.fromkeys((InputError, ValidationError, ClientDisconnect, Exception), endpoints.refuse)
    routes = [Mount(f"/{token}", routes=[Mount("/api", routes=endpoints.routes()), Mount("/", files)])]
    return Guard(Starlette(routes=routes, exception_handlers=errors), token, port)


async def _body(request: Request) -> bytes:
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        input_limits.require_at_most("The request", len(content), input_limits.SETTINGS_BYTES, "bytes")
    return bytes(content)


def _for_the_page(value: Any, uploads: Uploads) -> Any:
    """As JSON can hold it, with each file under the name that the user gave it."""
    if isinstance(value, dict):
        return {key: _for_the_page(item, uploads) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_the_page(item, uploads) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else uploads.without_folder(str(value))
