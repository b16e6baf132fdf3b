# Two nodes of the arena example, at http://localhost:3001 and :3002. docs/deployment.md explains it.

x-node: &node
  build: .
  restart: unless-stopped
  # Longer than the drain, or Docker would kill a node before it has closed its recordings.
  stop_grace_period: 40s
  cap_drop: [ALL]
  volumes:
    - recordings:/recordings
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  RETICK_REDIS: redis://redis:6379
  RETICK_FAILOVER: "true"
  RETICK_DRAIN_SECONDS: "30"
  RETICK_DATAGRAMS: "true"
  # Docker publishes ports by NAT, so a node cannot know where clients reach it.
  RETICK_DATAGRAM_PUBLIC_ADDRESS: 127.0.0.1

services:
  node-a:
    <<: *node
    ports: ["127.0.0.1:3001:3001", "127.0.0.1:3001:3001/udp"]
    environment:
      <<: *settings
      RETICK_PORT: "3001"
      RETICK_PUBLIC_URL: ws://localhost:3001/ws
      RETICK_RECORD: /recordings/a

  node-b:
    <<: *node
    ports: ["127.0.0.1:3002:3002", "127.0.0.1:3002:3002/udp"]
    environment:
      <<: *settings
      RETICK_PORT: "3002"
      RETICK_PUBLIC_URL: ws://localhost:3002/ws
      RETICK_RECORD: /recordings/b

  redis:
    image: redis:7-alpine
    user: redis
    restart: unless-stopped
    # The nodes write all that it holds again within a second, so it saves nothing.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s

volumes:
  recordings:
