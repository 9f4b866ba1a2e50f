# One machine: docker compose -f deploy/compose.yaml up
#
# NETWORK names the folder of the first network; the coatings example if it is not set.
services:
  chainplan:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: chainplan
    command: [up, --data, /data/log, --network, /network, --host, 0.0.0.0, --port, "8750"]
    ports: ["127.0.0.1:8750:8750"]  # other machines need --tls-cert, or a proxy with TLS
    volumes:
      - data:/data
      - backups:/backups
      - ${NETWORK:-../examples/coatings}:/network:ro
    init: true  # reaps the processes of agents that Ray has replaced
    shm_size: 1gb  # Ray's object store
    stop_grace_period: 1m
    restart: unless-stopped

volumes:
  data:
  backups:
