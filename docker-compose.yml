# A whole lab: `docker compose up -d`, then `docker compose logs server` for the first link.
# docs/deployment.md says how to put TLS before it.
name: axicon

x-axicon: &axicon
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-catalogue: &catalogue
  AXICON_DATA_DIR: /data
  AXICON_DATABASE: postgresql://axicon@postgres:5432/axicon

x-patience: &patience
  interval: 10s
  timeout: 10s
  start_period: 90s

services:
  password:
    <<: *axicon
    restart: "no"
    command:
      - sh
      - -c
      - >-
        umask 077; test -s /secrets/database/password ||
        python -c 'import secrets; print(secrets.token_hex(32))' > /secrets/database/password
    volumes: ["database-password:/secrets/database"]

  postgres:
    image: postgres:17.6-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: axicon
      POSTGRES_DB: axicon
      POSTGRES_PASSWORD_FILE: /secrets/database/password
    volumes: ["catalogue:/var/lib/postgresql/data", "database-password:/secrets/database:ro"]
    depends_on:
      password: {condition: service_completed_successfully}
    healthcheck:
      <<: *patience
      # Over TCP, which it opens only once its first set-up is over.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, axicon]

  server:
    <<: *axicon
    command: [sh, -c, "PGPASSWORD=$$(cat /secrets/database/password) exec axicon serve"]
    environment:
      <<: *catalogue
      AXICON_HOST: 0.0.0.0
      AXICON_PORT: "8470"
      AXICON_URL: ${AXICON_URL:-http://localhost:8470}
      AXICON_ALLOW_HOST: server
      # A proxy on this machine reaches the published port from the network's gateway.
      AXICON_TRUSTED_PROXY: ${AXICON_TRUSTED_PROXY:-${AXICON_NETWORK:-172.30.84}.1}
      AXICON_SCHEDULER: tls://scheduler:8786
      AXICON_QUOTA: ${AXICON_QUOTA:-}
      AXICON_LOG_FORMAT: ${AXICON_LOG_FORMAT:-text}
    stop_grace_period: 20s
    ports: ["127.0.0.1:8470:8470"]
    volumes: ["data:/data", "database-password:/secrets/database:ro"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8470/healthz')"]

  scheduler:
    <<: *axicon
    command: [axicon, scheduler, --host, 0.0.0.0, --port, "8786", --data-dir, /data]
    environment:
      AXICON_LOG_FORMAT: ${AXICON_LOG_FORMAT:-text}
    volumes: ["data:/data:ro"]
    depends_on:
      server: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786))"]

  worker:
    <<: *axicon
    command: [axicon, worker, --scheduler, "tls://scheduler:8786", --data-dir, /data]
    environment:
      AXICON_THREADS: ${AXICON_THREADS:-2}
      AXICON_LOG_FORMAT: ${AXICON_LOG_FORMAT:-text}
    deploy: {replicas: 2}
    volumes: ["data:/data"]
    depends_on:
      scheduler: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import psutil; assert any(c.status == 'ESTABLISHED' and c.raddr.port == 8786 and c.pid and 'axicon_server.jobs.local_worker' in psutil.Process(c.pid).cmdline() for c in psutil.net_connections())"]

  station-key:
    <<: *axicon
    restart: "no"
    command:
      - sh
      - -c
      - >-
        umask 077; test -s /secrets/station/key || PGPASSWORD=$$(cat /secrets/database/password)
        axicon keys create simulated --station > /secrets/station/key
    environment: *catalogue
    volumes: ["data:/data", "database-password:/secrets/database:ro", "station-key:/secrets/station"]
    depends_on:
      server: {condition: service_healthy}

  station:
    <<: *axicon
    command: [sh, -c, "AXICON_KEY=$$(cat /secrets/station/key) exec axicon station --driver simulated"]
    environment:
      AXICON_SERVER: http://server:8470
      AXICON_LOG_FORMAT: ${AXICON_LOG_FORMAT:-text}
      AXICON_SPOOL_DIR: /station/spool
      AXICON_CACHE_DIR: /station/cache
    volumes: ["station:/station", "station-key:/secrets/station:ro"]
    depends_on:
      station-key: {condition: service_completed_successfully}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import psutil; assert any(c.status == 'ESTABLISHED' and c.raddr.port == 8470 and c.pid and 'station' in psutil.Process(c.pid).cmdline() for c in psutil.net_connections())"]

networks:
  default:
    ipam:
      config:
        - subnet: ${AXICON_NETWORK:-172.30.84}.0/24
          gateway: ${AXICON_NETWORK:-172.30.84}.1

volumes:
  catalogue:
  data:
  database-password:
  station:
  station-key:
