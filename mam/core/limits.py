"""Every limit on what people and programs may send. `MAM_LIMIT_<NAME>` overrides each.

Nothing here imports Django.
"""

import os

MB = 2**20


def _limit(name: str, default: int, least: int = 1) -> int:
    text = os.environ.get(f"MAM_LIMIT_{name}", "").strip() or str(default)
    if not text.isdecimal() or int(text) < least:
        raise SystemExit(f"MAM_LIMIT_{name} must be a whole number, {least} or more.")
    return int(text)


REQUEST_MB = _limit("REQUEST_MB", 1024)
# How many files may come in one request, or in one archive.
FILES = _limit("FILES", 500)
FILE_MB = _limit("FILE_MB", 512)
PDF_MB = _limit("PDF_MB", 50)
# The largest request that needs no login is a PDF to verify.
ANONYMOUS_MB = min(PDF_MB + 1, REQUEST_MB)
ATTACHMENT_MB = _limit("ATTACHMENT_MB", 25)
# Open in each process of `serve`. One more closes the one that has been silent the longest.
CONNECTIONS = _limit("CONNECTIONS", 500)
# With less room on a disk than this, the health check fails.
FREE_MB = _limit("FREE_MB", 50, least=0)

# What an archive may expand to where it is read as a stream, and a workbook's parts together.
STREAMED_MB = _limit("STREAMED_MB", 2048)
WORKBOOK_MB = _limit("WORKBOOK_MB", 1024)
EXPANSION = _limit("EXPANSION", 200)
NESTING = _limit("NESTING", 3)

ROWS = _limit("ROWS", 5_000_000)
COLUMNS = _limit("COLUMNS", 1000)
CELLS = _limit("CELLS", 50_000_000)
LINE_BYTES = _limit("LINE_BYTES", 100_000)
FAULTS = _limit("FAULTS", 100_000)

# Zero turns a rate off.
LOGINS_A_MINUTE = _limit("LOGINS_A_MINUTE", 60, least=0)
VERIFICATIONS_A_MINUTE = _limit("VERIFICATIONS_A_MINUTE", 30, least=0)
UPLOADS_A_MINUTE = _limit("UPLOADS_A_MINUTE", 300, least=0)
API_CALLS_A_MINUTE = _limit("API_CALLS_A_MINUTE", 12_000, least=0)

WRONG_ATTEMPTS = _limit("WRONG_ATTEMPTS", 5)
LOCK_MINUTES = _limit("LOCK_MINUTES", 15)
IDLE_MINUTES = _limit("IDLE_MINUTES", 60)
SESSION_HOURS = _limit("SESSION_HOURS", 12)
