"""Log lines, as text or JSON, with the request or task they belong to and no secret."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from celery import current_task
from django.conf import settings

request_id: ContextVar[str] = ContextVar("request_id", default="")

# A password in an address, an API token, the token of a link, and a webhook's secret.
_SECRETS = re.compile(
    r"(?<=://)[^\s/@]*:[^\s/]*(?=@)|(?<=Bearer )\S+|\bmam_[\w-]{40,}|\b[0-9a-z]{6}-[0-9a-f]{32}\b"
    r"|\bwhsec_[\w+/=]+"
)


def hidden(text: str) -> str:
    for key in (settings.SECRET_KEY, *settings.ENCRYPTION_KEYS):
        text = text.replace(key, "***")
    return _SECRETS.sub("***", text)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return hidden(super().format(record))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": hidden(record.getMessage()),
            "process": record.process,
            # Django logs some responses after the middleware has returned.
            "request_id": request_id.get() or getattr(getattr(record, "request", None), "id", ""),
            "task_id": current_task.request.id if current_task else None,
            "exception": record.exc_info and hidden(self.formatException(record.exc_info)),
            **getattr(record, "fields", {}),
        }
        return json.dumps({key: value for key, value in line.items() if value not in (None, "")})
