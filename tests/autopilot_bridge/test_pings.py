"""Two processes that hear each other's pings agree on which may steer."""

import pytest

from autopilot_bridge.pings import Claim, Pings


def pair(first_claim, second_claim, later_s, sysids=(1, 1)):
    now_s = [100.0]
    first = Pings(sysids[0], lambda: now_s[0])
    now_s[0] += later_s
    second = Pings(sysids[1], lambda: now_s[0])
    first.claim, second.claim, first._sender, second._sender = first_claim, second_claim, 1, 2
    first.hear(second.next_number(), is_echo=True)
    second.hear(first.next_number(), is_echo=True)
    return first, second, now_s


@pytest.mark.parametrize(
    ("claims", "later_s", "yielding"),
    [
        ((Claim.HELD, Claim.WANTED), 0, (False, True)),
        ((Claim.WANTED, Claim.HELD), 9, (True, False)),
        ((Claim.WANTED, Claim.WANTED), 9, (False, True)),
        ((Claim.WANTED, Claim.WANTED), 1, (True, False)),
        ((Claim.HELD, Claim.HELD), 9, (True, True)),
        ((Claim.NONE, Claim.WANTED), 9, (True, False)),
        ((Claim.NONE, Claim.NONE), 9, (False, False)),
    ],
)
def test_who_yields(claims, later_s, yielding):
    first, second, now_s = pair(*claims, later_s)
    assert (first.has_rival, second.has_rival) == yielding
    assert not first.round_trips_s and not second.round_trips_s
    now_s[0] += 3.1
    assert not first.has_rival and not second.has_rival


def test_a_teammates_process_is_no_rival():
    first, second, _ = pair(Claim.HELD, Claim.HELD, 0, sysids=(1, 2))
    assert not first.has_rival and not second.has_rival


def test_only_the_echo_of_our_own_ping_times_the_link():
    now_s = [5.0]
    pings = Pings(1, lambda: now_s[0])
    number = pings.next_number()
    now_s[0] += 0.25
    pings.hear(number, is_echo=False)
    pings.hear(1_798_000_000 * 10**9, is_echo=True)  # a ground station's
    pings.hear(number, is_echo=True)
    assert list(pings.round_trips_s) == [0.25] and not pings.has_rival
