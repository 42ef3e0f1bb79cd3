# A Prefect server, a worker and a road server for one site:
#
#   export PREFECT_API_AUTH_STRING=user:password    # of your choice: the server's login
#   SITE=/srv/north MAP=/srv/maps/region.osm.pbf docker compose -f deploy/compose.yaml up -d
#
# SITE holds vrpmd.toml and must be writable by user 1000. TIMEZONE and CRON override its schedule.
# SECRETS names a file of NAME=value lines, such as VRPMD_SCHEDULE__WEBHOOK and AWS_SECRET_ACCESS_KEY.
# The MIP solver is HiGHS, unless LICENCE names a gurobi.lic.
name: vrpmd

x-service: &service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped

x-environment: &environment
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: &login ${PREFECT_API_AUTH_STRING:?set PREFECT_API_AUTH_STRING to a user:password}
  VRPMD_OSRM: http://osrm:5000
  VRPMD_TIMEZONE: ${TIMEZONE:-}
  VRPMD_SCHEDULE__CRON: ${CRON:-}

services:
  prefect:
    <<: *service
    command: prefect server start --host 0.0.0.0
    environment:
      PREFECT_SERVER_API_AUTH_STRING: *login
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
    ports:
      - 127.0.0.1:4200:4200
    volumes:
      - prefect:/home/vrpmd/data
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 2m

  osrm:
    <<: *service
    command: vrpmd roads /maps/map.osm.pbf --host 0.0.0.0
    volumes:
      - ${MAP:?set MAP to an .osm.pbf extract}:/maps/map.osm.pbf:ro
      - roads:/home/vrpmd/data
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5000))"]
      interval: 10s
      start_period: 2h # the first start builds the graph

  worker:
    <<: *service
    command: prefect worker start --pool vrpmd --type process --install-policy never
    environment: *environment
    env_file: ${SECRETS:-/dev/null}
    volumes:
      - &site ${SITE:?set SITE to the folder with vrpmd.toml}:/site
      - worker:/home/vrpmd/data
      - &licence ${LICENCE:-/dev/null}:/opt/gurobi/gurobi.lic:ro
    depends_on:
      prefect: { condition: service_healthy }
      osrm: { condition: service_healthy }

  # Registers the deployments and exits. It is restarted until the worker has created the pool.
  register:
    <<: *service
    restart: on-failure
    command: prefect --no-prompt deploy --all --prefect-file /opt/vrpmd/prefect.yaml
    environment: *environment
    env_file: ${SECRETS:-/dev/null}
    volumes:
      - *site
      - *licence
    depends_on:
      worker: { condition: service_started }

volumes:
  prefect:
  roads:
  worker:
