# For amd64 only, as the official ArduPilot binaries are. From the project's root:
#   docker build -f docker/sitl.Dockerfile .
FROM python:3.11-slim-bookworm

COPY . /src
RUN pip install --no-cache-dir /src \
    && rm -rf /src \
    && useradd --create-home --uid 1000 pilot

USER 1000
WORKDIR /home/pilot
RUN ctaa-hil sitl install
ENTRYPOINT ["ctaa-hil"]
CMD ["sitl", "up", "gauntlet-team", "--sitl", "ardupilot", "--port", "5760"]
