# For amd64 and arm64. From the project's root:
#   docker buildx build --platform linux/amd64,linux/arm64 -f docker/companion.Dockerfile .
FROM python:3.11-slim-bookworm

COPY . /src
RUN pip install --no-cache-dir /src \
    && rm -rf /src \
    && useradd --create-home --uid 1000 --groups dialout pilot \
    && install -d -o pilot /data

USER 1000
# Compiled kernels belong to one kind of processor, so they are made on first use and kept here.
ENV XDG_CACHE_HOME=/data/cache
WORKDIR /data
VOLUME /data
ENTRYPOINT ["ctaa-hil"]
CMD ["--help"]
