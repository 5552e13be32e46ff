# A scheduler and two workers that share a volume. A scheduler runs anyone's code, so no port is published.
#   docker compose -f deploy/compose.yaml build
#   docker compose -f deploy/compose.yaml up -d
#   docker compose -f deploy/compose.yaml run --rm client motifold demo --scheduler tcp://scheduler:8786 --out /data/demo
x-motifold: &motifold
  image: motifold
  pull_policy: never  # by default Compose would first look for a public image of this name
  init: true
  volumes:
    - data:/data
  networks:
    - cluster

services:
  scheduler:
    <<: *motifold
    build:  # here only: services that build one tag side by side collide
      context: ..
      dockerfile: deploy/Dockerfile
    command: ["dask", "scheduler", "--no-dashboard"]
  worker:
    <<: *motifold
    command: ["dask", "worker", "tcp://scheduler:8786", "--nthreads", "1", "--memory-limit", "2GB", "--no-dashboard"]
    depends_on:
      - scheduler
    deploy:
      replicas: 2
  client:
    <<: *motifold
    profiles: ["client"]
    volumes:
      - data:/data
      - ${INPUTS:-.}:/inputs:ro

networks:
  cluster:
    internal: true

volumes:
  data:
