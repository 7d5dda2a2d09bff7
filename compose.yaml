# `morrow serve` for the site in ./site. See docs/recipes/container.md.
services:
  morrow:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 2m  # Morrow stops its runs before its servers
    network_mode: host  # its servers listen on loopback, which a published port would not reach
    env_file:
      - path: site/secrets.env
        required: false
    volumes:
      - ./site:/site:ro
      - workspace:/workspace
    healthcheck:
      test: ["CMD", "morrow", "status", "/site"]
      interval: 10m
      timeout: 1m

volumes:
  workspace:
