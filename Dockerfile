FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
    && rm -rf /var/lib/apt/lists/*

COPY requirements.txt /source/
RUN pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
# `--build-arg EXTRAS=[s3]` adds the S3 storage.
ARG EXTRAS=""
RUN pip install --no-cache-dir "/source${EXTRAS}" && rm -rf /source

RUN useradd --create-home --uid 1000 mam && install -d -o mam -g mam -m 700 /data /backups
USER mam
WORKDIR /home/mam
ENV MAM_DATA_DIR=/data PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["mam", "serve", "--host", "0.0.0.0"]
