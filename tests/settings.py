"""The product's settings, with a throwaway data folder and tasks that finish before they return."""

import atexit
import os
import shutil
import socket
import tempfile

os.environ["MAM_DATA_DIR"] = tempfile.mkdtemp(prefix="mam-test-")
os.environ["MAM_LANGUAGE"] = "en"
atexit.register(shutil.rmtree, os.environ["MAM_DATA_DIR"], ignore_errors=True)
# No test may reach a publisher. This port is ours and never listens, so it refuses at once.
_nowhere = socket.socket()
_nowhere.bind(("127.0.0.1", 0))
atexit.register(_nowhere.close)
os.environ["MAM_FETCH_MIRROR"] = f"http://127.0.0.1:{_nowhere.getsockname()[1]}"
os.environ["MAM_FETCH_PAUSES"] = "0,0"
os.environ["MAM_FETCH_GAP"] = "0"
# Tests share one address and move the clock by years. Those of the limits set their own.
for _rate in ("LOGINS", "VERIFICATIONS", "UPLOADS", "API_CALLS"):
    os.environ[f"MAM_LIMIT_{_rate}_A_MINUTE"] = "0"
os.environ["MAM_LIMIT_IDLE_MINUTES"], os.environ["MAM_LIMIT_SESSION_HOURS"] = "6000000", "100000"
os.environ["no_proxy"] = ",".join(filter(None, [os.environ.get("no_proxy"), "127.0.0.1"]))

from mam.settings import *  # noqa: E402, F403
from mam.settings import DATA_DIR, DATABASES  # noqa: E402

# A file, not memory: pages served to a browser and races need connections of their own.
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["TEST"] = {"NAME": DATA_DIR / "test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA temp_store=MEMORY"
    # One connection serves every test, and pricing a day alone overflows the default of 128.
    DATABASES["default"]["OPTIONS"]["cached_statements"] = 4096
else:
    DATABASES["default"]["TEST"] = {"NAME": f"mam_test_{os.getpid()}"}
    DATABASES["default"]["OPTIONS"]["options"] = "-c synchronous_commit=off"

REDIS_URL = ""
TASK_THREADS = False
# On a loaded machine, a race between two requests must not end as "busy".
BUSY_SECONDS = 120
# Static files are looked up when asked for, not listed anew for each test's client.
WHITENOISE_AUTOREFRESH = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
