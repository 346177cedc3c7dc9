# Kafka, Redis and one container for each service. docs/deployment.md says how to start it.
x-variables: &variables
  FAIRWATT_KAFKA: kafka:9092
  FAIRWATT_PARTITIONS: ${FAIRWATT_PARTITIONS:-6}
  FAIRWATT_REDIS_URL: redis://:${REDIS_PASSWORD:?put REDIS_PASSWORD in .env, from openssl rand -hex 24}@redis:6379
  FAIRWATT_HOST: 0.0.0.0
  FAIRWATT_HTTP_PORT: "8000"
  # A proxy on the host reaches a published port from the network's gateway.
  FAIRWATT_TRUSTED_PROXIES: ${FAIRWATT_TRUSTED_PROXIES:-172.29.86.1}
  FAIRWATT_ADOPT_RULES: ${FAIRWATT_ADOPT_RULES:-}
  FAIRWATT_MEMBERS_SEND_READINGS: ${FAIRWATT_MEMBERS_SEND_READINGS:-}
  FAIRWATT_CLOCK_SPEED: ${FAIRWATT_CLOCK_SPEED:-}

x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "3"}

x-fairwatt: &fairwatt
  image: fairwatt:local
  pull_policy: never
  environment: *variables
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}

x-worker: &worker
  <<: *fairwatt
  restart: unless-stopped
  stop_grace_period: 20s
  healthcheck:
    test: [CMD, python, /opt/healthcheck.py]
    interval: 15s
    timeout: 5s
    retries: 3
    start_period: 120s

services:
  kafka:
    image: apache/kafka:4.2.1
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # A lone broker has no replica to fall back on after a power cut, so it writes through to the disk.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:9092"]
      interval: 30s
      timeout: 20s
      retries: 5
      start_period: 60s

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    logging: *logging
    command: [redis-server, --appendonly, "yes", --save, "", --requirepass, "${REDIS_PASSWORD:?put it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in .env}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      retries: 20

  clock:
    <<: *worker
    command: [run, clock]

  membership:
    <<: *worker
    command: [run, membership]

  forecast-intake:
    <<: *worker
    command: [run, forecast-intake]

  metering:
    <<: *worker
    command: [run, metering]

  bidding:
    <<: *worker
    command: [run, bidding]

  storage-scheduler:
    <<: *worker
    command: [run, storage-scheduler]

  scoring:
    <<: *worker
    command: [run, scoring]

  settlement:
    <<: *worker
    command: [run, settlement]

  # It alone writes the ledger, so there is only ever one. It also builds the image that all the services use.
  back-office:
    <<: *worker
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [run, back-office]
    # The forecaster, the price feed, the drop folder and the notifier run in it, so it alone has their secrets.
    environment:
      <<: *variables
      FAIRWATT_WEATHER_URL: ${FAIRWATT_WEATHER_URL:-}
      FAIRWATT_WEATHER_KEY: ${FAIRWATT_WEATHER_KEY:-}
      FAIRWATT_ENTSOE_TOKEN: ${FAIRWATT_ENTSOE_TOKEN:-}
      FAIRWATT_ENTSOE_URL: ${FAIRWATT_ENTSOE_URL:-}
      FAIRWATT_ELEXON_URL: ${FAIRWATT_ELEXON_URL:-}
      FAIRWATT_ENERGINET_URL: ${FAIRWATT_ENERGINET_URL:-}
      FAIRWATT_OUTSIDE_SECONDS: ${FAIRWATT_OUTSIDE_SECONDS:-}
      FAIRWATT_SMTP_HOST: ${FAIRWATT_SMTP_HOST:-}
      FAIRWATT_SMTP_PORT: ${FAIRWATT_SMTP_PORT:-}
      FAIRWATT_SMTP_SECURITY: ${FAIRWATT_SMTP_SECURITY:-}
      FAIRWATT_SMTP_USER: ${FAIRWATT_SMTP_USER:-}
      FAIRWATT_SMTP_PASSWORD: ${FAIRWATT_SMTP_PASSWORD:-}
      FAIRWATT_MAIL_FROM: ${FAIRWATT_MAIL_FROM:-}
      FAIRWATT_WEBHOOK_URL: ${FAIRWATT_WEBHOOK_URL:-}
      FAIRWATT_HEARTBEAT_URL: ${FAIRWATT_HEARTBEAT_URL:-}
      FAIRWATT_DROP_FOLDER: ${FAIRWATT_DROP_FOLDER:-}
      FAIRWATT_DROP_QUIET_SECONDS: ${FAIRWATT_DROP_QUIET_SECONDS:-}
    ports:
      - 127.0.0.1:${FAIRWATT_PORT:-8000}:8000
    volumes:
      - ledger:/data

  # For the operator's commands, such as `docker compose run --rm tools found /cooperative`.
  tools:
    <<: *fairwatt
    profiles: [tools]
    environment:
      <<: *variables
      FAIRWATT_HTTP_PORT: ""
    volumes:
      - ${FAIRWATT_FOLDER:-./cooperative}:/cooperative:ro
      - ledger:/data

networks:
  default:
    ipam:
      config:
        - subnet: ${FAIRWATT_SUBNET:-172.29.86.0/24}

volumes:
  kafka:
  redis:
  ledger:
