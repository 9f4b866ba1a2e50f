# From the top of a checkout: docker build -f deploy/Dockerfile -t chainplan .
FROM python:3.11-slim

COPY deploy/nats /etc/chainplan/nats
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/constraints.txt /source
RUN useradd --uid 10001 --create-home chainplan && install -d -o chainplan /data /backups

USER 10001
# The first search compiles the engine for the processor that it runs on. The volume keeps the result.
ENV CHAINPLAN_DATA=/data/log CHAINPLAN_LOG_TO=stderr NUMBA_CACHE_DIR=/data/compiled
VOLUME /data
EXPOSE 8750
HEALTHCHECK --start-period=120s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8750/readyz')"]
ENTRYPOINT ["chainplan"]
CMD ["up", "--data", "/data/log", "--host", "0.0.0.0", "--port", "8750"]
