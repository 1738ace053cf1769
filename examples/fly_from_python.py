"""Takes off and flies a mission from a script: python fly_from_python.py tcp:127.0.0.1:5760"""

import sys

import ctaa_hil

mission = ctaa_hil.load_mission("gauntlet-single", {"after": "hold"})
result = ctaa_hil.fly(mission, connect=sys.argv[1], takeoff=True)
for vehicle in result["vehicles"]:
    print(vehicle["name"], vehicle["outcome"], vehicle["time_s"])
