"""How ArduPlane steers itself to a circle and round it.

ArduPlane pursues the centre by the L1 law, and holds the radius as a damped spring. Both take their
stiffness from NAVL1_PERIOD and NAVL1_DAMPING.
"""

import math


def circling_demand_mps2(
    outward_m: complex, velocity_mps: complex, radius_m: float, period_s: float, damping: float
) -> float:
    """Returns the sideways acceleration that ArduPlane asks for.

    `outward_m` runs from the centre to the plane. The result and `radius_m` are positive for a turn
    to the left.
    """
    side, radius_m = math.copysign(1, radius_m), abs(radius_m)
    distance_m, spring_rps = abs(outward_m), math.tau / period_s
    polar_mps = velocity_mps * distance_m / outward_m if distance_m else abs(velocity_mps) + 0j
    leaving_mps, circling_mps = polar_mps.real, side * polar_mps.imag
    inward_mps2 = spring_rps * (spring_rps * (distance_m - radius_m) + 2 * damping * leaving_mps)
    if leaving_mps > 0 > circling_mps:
        inward_mps2 = max(inward_mps2, 0.0)
    inward_mps2 += circling_mps**2 / max(distance_m, radius_m / 2)
    if distance_m > radius_m:
        across_mps = circling_mps
        if leaving_mps > 0:  # with the centre behind, the plane turns as if it were abeam
            across_mps = math.copysign(abs(velocity_mps), circling_mps)
        inward_mps2 = min(inward_mps2, 2 * damping * spring_rps * across_mps)
    return side * inward_mps2
