"""A file that is imported after the answer, as the import page does with a large one."""

from typing import Any, Literal

from django.http import HttpResponse
from django.urls import reverse
from ninja import File, Form, Query, Router, Schema, Status, UploadedFile

from mam.api.common import Day, route, write_route
from mam.api.errors import Failure, Fault
from mam.api.sending import FileReceipt, file_receipt
from mam.core import background
from mam.core.importing.report import Report
from mam.core.messages import msg, noop
from mam.core.models import Upload, UploadPart
from mam.core.roles import ANALYSTS
from mam.core.wording import say
from mam.files import uploads
from mam.files.upload_progress import progress_of

router = Router()

POLL_SECONDS = 2
INTERRUPTED = msg("The import was interrupted. Send the file again.")


class ImportedFile(Schema):
    nome: str
    situacao: Literal["pendente", "importado", "repetido", "recusado"]
    recibo: FileReceipt | None = None
    falhas: list[Fault] = []
    falhas_omitidas: int = 0


class Import(Schema):
    id: int
    endereco: str
    situacao: Literal["em_andamento", "concluido", "recusado", "falhou"]
    percentual: int
    mensagem: str | None
    arquivos: list[ImportedFile]


@router.post(
    "imports",
    **write_route(
        Import,
        noop("Send a file without waiting"),
        noop(
            "Takes what files takes, or a zipped folder, and answers 202 once the file has "
            "arrived. Ask the address in endereco until situacao is no longer em_andamento."
        ),
        status=202,
    ),
)
def import_start(
    request: Any,
    response: HttpResponse,
    arquivo: File[UploadedFile],
    data: Day | None = Form(None, description=noop("Only for files that carry none.")),  # noqa: B008
    reimportar: bool = Form(
        False, description=noop("Import a repeated file anew, if a later one stands over it.")
    ),
) -> Any:
    actor = request.auth
    try:
        upload = uploads.upload_open(
            actor=actor, files=[arquivo], day=data, once=True, again=reimportar, role=actor.roles[0]
        )
        background.start_job(background.task_named("mam.tasks.upload_import"), upload)
    except uploads.UnderWay as same:
        upload = same.upload
    state = _state(upload, response)
    response["Location"] = state["endereco"]
    return Status(202, state)


@router.get(
    "imports",
    **route(
        ANALYSTS,
        Import,
        noop("Follow an import"),
        noop("How far it has got, and then each file's receipt or faults. It is kept for a day."),
    ),
)
def import_state(request: Any, response: HttpResponse, id: Query[int]) -> dict[str, Any]:
    # The faults quote the file, so only its sender sees them, and in the role that sent it.
    own = Upload.objects.filter(actor=request.auth, role=request.auth.roles[0])
    if (upload := own.filter(pk=id).first()) is None:
        raise Failure(404, msg("You have no such import. Each is kept for a day."))
    return _state(upload, response)


def _state(upload: Upload, response: HttpResponse) -> dict[str, Any]:
    progress = progress_of(upload)
    if progress is None:
        # It may have finished since it was read.
        upload.refresh_from_db()
    files = [_file(part) for part in upload.parts.select_related("batch").order_by("pk")]
    if progress:
        response["Retry-After"] = str(POLL_SECONDS)
        state, words = "em_andamento", say(progress.words)
    elif upload.failure or not upload.finished_at:
        state, words = "falhou", say(upload.failure or INTERRUPTED)
    else:
        is_refused = any(file["situacao"] == "recusado" for file in files)
        state, words = "recusado" if is_refused else "concluido", None
    return {
        "id": upload.pk,
        "endereco": f"{reverse('api:v1:import_state')}?id={upload.pk}",
        "situacao": state,
        "percentual": progress.percent if progress else 100,
        "mensagem": words,
        "arquivos": files,
    }


def _file(part: UploadPart) -> dict[str, Any]:
    if (result := part.result) is None:
        return {"nome": part.name, "situacao": "pendente"}
    if part.batch is None:
        faults = [Fault.of(**fault) for fault in result["faults"]]
        refusal = {"falhas": faults, "falhas_omitidas": result["more_faults"]}
        return {"nome": part.name, "situacao": "recusado", **refusal}
    repeated = result["repeated"]
    report = Report() if repeated else Report.from_json(part.batch.report)
    superseded = result["summary"] if result["superseded"] else None
    receipt = file_receipt(part.batch, report, repeated, superseded)
    return {"nome": part.name, "situacao": receipt["situacao"], "recibo": receipt}
