# One image for the client, the scheduler and the workers, so that their versions agree.
# Build from the repository's root:  docker build -f deploy/Dockerfile -t motifold .
FROM python:3.11-slim
COPY pyproject.toml README.md LICENSE /src/
COPY pipeline /src/pipeline
COPY storage /src/storage
RUN pip install --no-cache-dir "/src[s3,frames]" \
    && useradd --create-home --uid 1000 motifold \
    && install -d -o motifold /data
USER 1000
WORKDIR /data
ENV NUMBA_CACHE_DIR=/home/motifold/.numba ARROW_DEFAULT_MEMORY_POOL=system
# Compiled code suits one model of processor. On another, each container compiles what it needs for itself.
RUN motifold compile
CMD ["motifold", "--help"]
