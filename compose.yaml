# Settings go in .env, beside this file. See docs/deployment.md.
x-mam: &mam
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: "postgres://mam:${POSTGRES_PASSWORD:?set it in .env}@postgres/mam"
    REDIS_URL: redis://redis:6379/0
    MAM_LOG_FORMAT: json
    # Docker hides the proxy's address, so the port below is open to the host alone.
    MAM_TRUSTED_PROXY: "*"
  volumes:
    - data:/data
    - backups:/backups
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  migrate:
    <<: *mam
    command: mam migrate
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *mam
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 30s
      timeout: 25s
      start_period: 60s

  worker:
    <<: *mam
    command: celery --quiet -A mam worker --concurrency 2 --loglevel INFO
    stop_grace_period: 2m

  beat:
    <<: *mam
    command: celery --quiet -A mam beat --schedule /data/schedule --loglevel INFO

  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: mam
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?set it in .env}"
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, mam]
      interval: 5s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: redis-server --maxmemory-policy noeviction --appendonly yes
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 20

volumes:
  data:
  backups:
  postgres:
  redis:
