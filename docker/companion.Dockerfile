# For amd64 and arm64. From the project's root:
#   docker buildx build --platform linux/amd64,linux/arm64 -f docker/companion.Dockerfile .
FROM python:3.11-slim-bookworm

COPY . /src
RUN pip install --no-cache-dir /src \
    && rm -rf /src \
    && useradd --create-home --uid 1000 --groups dialout pilot \
    && install -d -o pilot /data

USER 1000
# Compiled for any processor of this architecture, since the image is built on one and run on another.
ENV NUMBA_CPU_NAME=generic
RUN ctaa-hil compile
WORKDIR /data
VOLUME /data
ENTRYPOINT ["ctaa-hil"]
CMD ["--help"]
