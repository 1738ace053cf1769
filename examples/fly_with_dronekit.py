"""Lends a DroneKit Vehicle to ctaa-hil: python fly_with_dronekit.py tcp:127.0.0.1:5760"""

import sys

import dronekit

import ctaa_hil

# DroneKit speaks as system 255 unless told otherwise, which masks the ground-station failsafe.
vehicle = dronekit.connect(sys.argv[1], source_system=1, source_component=192)
try:
    result = ctaa_hil.fly("gauntlet-single", connect=vehicle, takeoff=True)
    print(result["vehicles"][0]["name"], result["vehicles"][0]["outcome"])
    print("The script has its vehicle again, in", vehicle.mode.name)
finally:
    vehicle.close()
