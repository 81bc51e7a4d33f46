"""Settings. With no environment variable set: SQLite, and tasks in process."""

import gc
import json
import os
import warnings
from datetime import time
from typing import Any

import environ
from celery.schedules import crontab
from csp.constants import NONE, SELF
from django.core.exceptions import ImproperlyConfigured

from mam import assets, data_folder, publishers, s3_client
from mam.core import limits
from pricing.policies.styles import STYLE_LABELS

# By default the garbage collector runs every 700 objects, and takes a quarter of our start-up.
gc.set_threshold(50_000)

env = environ.Env()

DATA_DIR = data_folder.prepare(env.str("MAM_DATA_DIR", "") or "data")
SECRET_KEY = env.str("MAM_SECRET_KEY", "") or data_folder.secret(DATA_DIR, "secret-key")
# They encrypt the secrets in the database. Without them, a key is made in the data folder.
ENCRYPTION_KEYS = os.environ.get("MAM_ENCRYPTION_KEYS", "").replace(",", " ").split()
if any(len(key) < 32 for key in ENCRYPTION_KEYS):
    raise ImproperlyConfigured(
        "Each key in MAM_ENCRYPTION_KEYS needs 32 characters or more. Make one with: "
        "openssl rand -hex 32"
    )
DEBUG = env.bool("MAM_DEBUG", False)

# The house style that applies until the committee approves a methodology.
MAM_STYLE = env.str("MAM_STYLE", "").strip().lower() or "pmr"
if MAM_STYLE not in STYLE_LABELS:
    raise ImproperlyConfigured(
        f"MAM_STYLE is {MAM_STYLE!r}, which is no house style. Use one of: "
        f"{', '.join(STYLE_LABELS)}."
    )

_LOOPBACK = {"localhost", "127.0.0.1", "[::1]"}
ALLOWED_HOSTS = sorted({*_LOOPBACK, *env.str("MAM_ALLOWED_HOSTS", "").replace(",", " ").split()})
# Until it has a name on a network, it answers only its own machine, and does so in plain HTTP.
LOOPBACK_ONLY = set(ALLOWED_HOSTS) == _LOOPBACK
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = env.bool("MAM_HTTPS", True)
SECURE_REDIRECT_EXEMPT = [r"^" if LOOPBACK_ONLY else r"^health/$"]
SECURE_HSTS_SECONDS = env.int("MAM_HSTS_SECONDS", 365 * 86400)
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
# The one address whose X-Forwarded-For and X-Forwarded-Proto `serve` believes, or `*`.
TRUSTED_PROXY = env.str("MAM_TRUSTED_PROXY", "" if LOOPBACK_ONLY else "127.0.0.1")

INSTALLED_APPS = [
    "mam",
    "mam.core",
    "instruments",
    "marketdata",
    "pricing",
    "pricing.web",
    "committee",
    "mam.delivery",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "simple_history",
]

MIDDLEWARE = [
    "mam.operations.middleware.request_log",
    "mam.security.middleware.loopback_cookies",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "mam.operations.busy.BusyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "mam.security.middleware.GuardMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "mam.security.middleware.PlainTextMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "mam.core.web.access.AccessMiddleware",
    "mam.core.web.resending.OnceMiddleware",
]

ROOT_URLCONF = "mam.urls"
WSGI_APPLICATION = "mam.wsgi.application"
FORM_RENDERER = "mam.core.web.forms.Renderer"
DJANGO_TABLES2_TEMPLATE = "parts/table.html"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [assets.ROOT / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.i18n", "mam.core.templatetags.mam"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "mam.navigation.frame",
            ],
        },
    }
]

DATABASES: dict[str, dict[str, Any]]
if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db("DATABASE_URL") | {"CONN_HEALTH_CHECKS": True}}
    if "postgresql" in DATABASES["default"]["ENGINE"]:
        DATABASES["default"]["ENGINE"] = "mam.core.database.postgresql"
        # A query may rightly take long, but a host that stops answering is left in a minute.
        DATABASES["default"]["OPTIONS"] = {
            "connect_timeout": 10,
            "keepalives_idle": 30,
            "keepalives_interval": 10,
            "keepalives_count": 3,
        } | DATABASES["default"].get("OPTIONS", {})
else:
    DATABASES = {
        "default": {
            "ENGINE": "mam.core.database.sqlite3",
            "NAME": DATA_DIR / "mam.sqlite3",
            # Only IMMEDIATE makes a transaction that reads and then writes wait for its turn.
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 120,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-131072",
            },
        }
    }
# How long a request waits for SQLite's one writer.
BUSY_SECONDS = env.float("MAM_BUSY_SECONDS", 5)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True

AUTH_USER_MODEL = "core.User"
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
SESSION_COOKIE_AGE = limits.SESSION_HOURS * 3600
PASSWORD_RESET_TIMEOUT = 3600
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
# Single sign-on, which is off with no issuer. See docs/logins.md.
OIDC_ISSUER = env.str("MAM_OIDC_ISSUER", "").strip()
OIDC_CLIENT_ID = env.str("MAM_OIDC_CLIENT_ID", "").strip()
# Not through `env`, which takes a value that starts with $ for another variable's name.
OIDC_CLIENT_SECRET = os.environ.get("MAM_OIDC_CLIENT_SECRET", "").strip()
OIDC_ROLES = env.str("MAM_OIDC_ROLES", "")
OIDC_GROUPS_CLAIM = env.str("MAM_OIDC_GROUPS_CLAIM", "") or "groups"
OIDC_SCOPES = env.str("MAM_OIDC_SCOPES", "") or "openid email profile"
OIDC_TRUST_EMAIL = env.bool("MAM_OIDC_TRUST_EMAIL", False)
OIDC_SECONDS = env.int("MAM_OIDC_SECONDS", 10)
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "img-src": [SELF, "data:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

# The language of commands, and of browsers that ask for neither of ours.
LANGUAGE_CODE = env.str("MAM_LANGUAGE", "pt-br")
LANGUAGES = [("pt-br", "Português"), ("en", "English")]
LOCALE_PATHS = [assets.ROOT / "locale"]
if assets.IN_CHECKOUT:
    assets.compile_catalogues(LOCALE_PATHS[0])
TIME_ZONE = "America/Sao_Paulo"
USE_TZ = True

STATIC_URL = "static/"
STATICFILES_DIRS = [assets.ROOT / "static"]
# Served straight from the package, so there is no collectstatic step.
WHITENOISE_USE_FINDERS = True
WHITENOISE_AUTOREFRESH = DEBUG
MEDIA_ROOT = DATA_DIR / "files"
STORAGES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": env.str("MAM_STORAGE", "") or "mam.operations.disk.DiskStorage",
        "OPTIONS": json.loads(env.str("MAM_STORAGE_OPTIONS", "") or "{}"),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
# Left to itself, the S3 storage holds in memory the whole of any file that is opened.
AWS_S3_MAX_MEMORY_SIZE = limits.MB
FILE_UPLOAD_PERMISSIONS = 0o600
# The portfolio form posts five fields a lot.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 50_000
DATA_UPLOAD_MAX_NUMBER_FILES = limits.FILES
if env.str("MAM_STORAGE", "").startswith("storages.backends.s3"):
    AWS_S3_CLIENT_CONFIG = s3_client.config(
        STORAGES["default"]["OPTIONS"], seconds=env.float("MAM_S3_SECONDS", 15)
    )

# An RFC 3161 timestamp authority. Once set, nothing is signed here without its timestamp.
TSA_URL = env.str("MAM_TSA_URL", "")

FETCH_ADDRESSES = publishers.addresses(os.environ)
# Feeds that are neither asked for nor waited for.
FETCH_SKIP = env.list("MAM_FETCH_SKIP", default=[])
FETCH_SECONDS = env.int("MAM_FETCH_SECONDS", 90)
FETCH_MEGABYTES = env.int("MAM_FETCH_MEGABYTES", 200)
# Seconds before each retry.
FETCH_PAUSES = env.list("MAM_FETCH_PAUSES", cast=float, default=[2, 8])
# Seconds between two requests for history.
FETCH_GAP = env.float("MAM_FETCH_GAP", 1)
FETCH_USER_AGENT = env.str("MAM_FETCH_USER_AGENT", "") or "MaM"
INBOX_DIR = env.str("MAM_INBOX_DIR", "") or DATA_DIR / "inbox"
INBOX_QUIET_SECONDS = env.int("MAM_INBOX_QUIET_SECONDS", 30)
EVENING_FROM = time.fromisoformat(env.str("MAM_EVENING_FROM", "") or "18:00")

# Where an administrator may send publications. With neither, only by e-mail.
DELIVERY_FOLDERS = [one.strip() for one in env.list("MAM_DELIVERY_FOLDERS", default=[])]
WEBHOOK_HOSTS = env.str("MAM_WEBHOOK_HOSTS", "").lower().replace(",", " ").split()
DELIVERY_SECONDS = env.int("MAM_DELIVERY_SECONDS", 60)
CUTOFF_WARNING_MINUTES = env.int("MAM_CUTOFF_WARNING_MINUTES", 60)
if not all(map(os.path.isabs, DELIVERY_FOLDERS)):
    raise ImproperlyConfigured("MAM_DELIVERY_FOLDERS takes full paths, separated by commas.")

REDIS_URL = env.str("REDIS_URL", "")
# Without Redis, a page hands its task to a thread so that it can show progress.
TASK_THREADS = True
CELERY_BROKER_URL = REDIS_URL or "memory://"
REDIS_SECONDS = env.float("MAM_REDIS_SECONDS", 2)
REDIS_LIMITS = {"socket_connect_timeout": REDIS_SECONDS, "socket_timeout": REDIS_SECONDS}
CELERY_BROKER_TRANSPORT_OPTIONS = REDIS_LIMITS | {"max_retries": 0}
# Once, for a connection that Redis closed while it was idle.
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
CELERY_TASK_DEFAULT_QUEUE = env.str("MAM_QUEUE", "mam")
CELERY_TIMEZONE = TIME_ZONE
# State lives in the database and every task can run twice, so redelivery is safe.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_CONSUMER = "mam.operations.consumer:PatientConsumer"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# Below Redis's one-hour visibility timeout, past which a running task is sent again.
CELERY_TASK_TIME_LIMIT = 1800
# Raised inside the task, which can then record its failure.
CELERY_TASK_SOFT_TIME_LIMIT = 1740
CELERY_BEAT_SCHEDULE = {
    # A scheduled task that no worker took expires when the next is due, so that none pile up.
    task: {"task": task, "schedule": seconds, "options": {"expires": max(seconds, 60)}}
    for task, seconds in {
        "pricing.tasks.evening": env.int("MAM_EVENING_SECONDS", 300),
        "pricing.tasks.runs_sweep": 300,
        "pricing.publishing.tasks.reports_catch_up": 900,
        "pricing.analysis.tasks.spread_review_draft": 3600,
        "pricing.analysis.tasks.comparisons_read_ahead": 900,
        "committee.tasks.atas.atas_resume": 300,
        "committee.oversight.tasks.month_report": 3600,
        "marketdata.tasks.inbox_watch": 60,
        "committee.tasks.mail.mail_send": 60,
        "mam.people.invitations.invitations_send": 300,
        "mam.delivery.tasks.deliveries_sweep": 60,
        "mam.delivery.tasks.alerts_send": 300,
        "mam.tasks.storage_sweep": 3600,
    }.items()
} | {
    "corrections": {"task": "pricing.publishing.tasks.corrections_scan", "schedule": crontab(0, 4)},
    "fixes": {"task": "pricing.analysis.tasks.fixes_search", "schedule": crontab(0, 5)},
    "integrity-check": {"task": "mam.tasks.integrity_check", "schedule": crontab(0, 3)},
}

# With no EMAIL_URL, messages wait in the outbox.
EMAIL_HOST = ""
if env.str("EMAIL_URL", ""):
    globals().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("MAM_MAIL_FROM", "") or "MaM <mam@localhost>"
# Where people reach this installation, for links that leave it.
MAM_BASE_URL = (env.str("MAM_BASE_URL", "") or "http://localhost:8000").rstrip("/")

# pyHanko imports an algorithm that we never use, which would put a warning on every command.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")

_JSON_LOGS = env.str("MAM_LOG_FORMAT", "text") == "json"
CELERY_WORKER_HIJACK_ROOT_LOGGER = not _JSON_LOGS
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "ours": {"()": f"mam.operations.logs.{'Json' if _JSON_LOGS else 'Text'}Formatter"}
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "ours"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "mam.requests": {"level": "INFO" if _JSON_LOGS else "WARNING"},
        "waitress.queue": {"level": "ERROR"},
    },
}
