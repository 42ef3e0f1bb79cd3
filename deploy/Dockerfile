# From the repository's root: docker build -f deploy/Dockerfile -t vrpmd .
FROM python:3.12-slim-bookworm AS build
RUN pip install --no-cache-dir uv
COPY . /source
WORKDIR /source
RUN UV_PROJECT_ENVIRONMENT=/opt/vrpmd uv sync --locked --no-default-groups --no-editable --compile-bytecode \
    --all-extras

FROM python:3.12-slim-bookworm
# osmium's wheel needs it.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/vrpmd /opt/vrpmd
COPY deploy/prefect.yaml /opt/vrpmd/prefect.yaml
COPY --chmod=755 deploy/entrypoint.sh /opt/vrpmd/entrypoint.sh
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --create-home --uid 1000 vrpmd \
    && install -d -o vrpmd -g vrpmd /site /home/vrpmd/data /home/vrpmd/kernels
ENV PATH=/opt/vrpmd/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    XDG_CACHE_HOME=/home/vrpmd/data/cache \
    XDG_DATA_HOME=/home/vrpmd/data/share \
    NUMBA_CACHE_DIR=/home/vrpmd/kernels \
    PREFECT_HOME=/home/vrpmd/data/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/vrpmd/data/ui \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false
USER vrpmd
# The kernels are kept outside the volume, where an older one would hide them.
RUN vrpmd warm-up
WORKDIR /site
ENTRYPOINT ["/opt/vrpmd/entrypoint.sh"]
CMD ["vrpmd", "--help"]
