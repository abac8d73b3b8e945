# Two replicas behind HAProxy, sharing channels over NATS:
#   docker compose -f docker/compose.yaml up --build
x-replica: &replica
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    RTPITCH_NATS: nats://nats:4222
    RTPITCH_TOKEN:
    RTPITCH_ALLOW_HOST:
    RTPITCH_ALLOW_ORIGIN:
    RTPITCH_WORKERS:
  depends_on: [nats]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped

services:
  replica1: *replica
  replica2: *replica

  nats:
    image: nats:2.10-alpine
    restart: unless-stopped

  haproxy:
    image: haproxy:3.0-alpine
    environment:
      BIND: ":8765"
      REPLICA_1: replica1:8765
      REPLICA_2: replica2:8765
    volumes: [./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro]
    # Set RTPITCH_TOKEN before you publish this port beyond loopback.
    ports: ["127.0.0.1:8765:8765"]
    depends_on: [replica1, replica2]
    restart: unless-stopped
