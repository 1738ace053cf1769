# The team mission with one container an aircraft, as in a flight test:
#   START_AT=$(date -u -d '+5 min' +%FT%T) docker compose -f docker/compose.yaml up --build
# All share the simulator's network, so nothing listens beyond its loopback.
name: ctaa-hil

x-companion: &companion
  build:
    context: ..
    dockerfile: docker/companion.Dockerfile
  network_mode: service:sitl
  depends_on: [sitl]
  volumes: ["data:/data"]
  stop_grace_period: 20s

services:
  sitl:
    platform: linux/amd64
    build:
      context: ..
      dockerfile: docker/sitl.Dockerfile
  threats:
    <<: *companion
    command: >-
      sitl threats gauntlet-team
      --connect tcp:127.0.0.1:5760 --connect tcp:127.0.0.1:5761 --connect tcp:127.0.0.1:5762
  primary:
    <<: *companion
    command: >-
      fly gauntlet-team --as primary
      --connect tcp:127.0.0.1:5760 --connect tcp:127.0.0.1:5761 --connect tcp:127.0.0.1:5762
      --takeoff --threats feed --start-at ${START_AT:?give a UTC time some minutes ahead}
  escort:
    <<: *companion
    command: >-
      fly gauntlet-team --as escort
      --connect tcp:127.0.0.1:5760 --connect tcp:127.0.0.1:5761 --connect tcp:127.0.0.1:5762
      --takeoff --threats feed --start-at ${START_AT:?give a UTC time some minutes ahead}
  decoy:
    <<: *companion
    command: >-
      fly gauntlet-team --as decoy
      --connect tcp:127.0.0.1:5760 --connect tcp:127.0.0.1:5761 --connect tcp:127.0.0.1:5762
      --takeoff --threats feed --start-at ${START_AT:?give a UTC time some minutes ahead}

volumes:
  data:
