"""Our framing against pymavlink's."""

import hashlib
import random

import numpy as np
import pymap3d
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import ardupilotmega as v1
from pymavlink.dialects.v20 import ardupilotmega as v2

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.signing import Signer, load_key

KEY = bytes(range(32))
BEAT = {"type": 1, "autopilot": 3, "custom_mode": 15, "mavlink_version": 3}


@pytest.mark.parametrize("dialect", [v1, v2])
def test_each_reads_what_the_other_writes(dialect):
    theirs, ours = dialect.MAVLink(None, 7, 9), Encoder(7, 9)
    ours.use_mavlink1 = dialect is v1
    message = dialect.MAVLink_set_attitude_target_message(5, 1, 2, 254, [1, 0.5, 0, 0], 0, 0, 0, 0)
    frame = message.pack(theirs)
    (packet,) = Parser().feed(frame)
    assert (packet.sysid, packet.component, packet.fields().q) == (7, 9, (1, 0.5, 0, 0))
    assert ours.encode(packet.name, packet.fields()._asdict()) == frame


@given(st.integers(0, 10**6))
def test_no_good_packet_is_lost_to_noise_however_the_bytes_are_cut(seed):
    chance, encoder = random.Random(seed), Encoder(1, 1)
    frames = [encoder.encode("HEARTBEAT", BEAT) for _ in range(20)]
    stream = b"".join(frames[0][: chance.randrange(10, 20)] + frame for frame in frames) + bytes(
        300
    )
    parser, found = Parser(), []
    while stream:
        size = chance.randrange(1, 90)
        found += parser.feed(stream[:size])
        stream = stream[size:]
    assert {packet.frame for packet in found} == set(frames)


def test_signatures_are_pymavlinks():
    theirs = v2.MAVLink(None, 1, 1)
    theirs.signing.secret_key, theirs.signing.sign_outgoing = KEY, True
    signer = Signer(KEY)
    assert theirs.decode(bytearray(Encoder(1, 191).encode("HEARTBEAT", BEAT, signer))).get_signed()
    assert signer.admit(theirs.heartbeat_encode(1, 3, 0, 0, 0).pack(theirs))


def test_unsigned_wrongly_signed_replayed_and_old_packets_are_dropped():
    def beat(signer):
        return Encoder(1, 1).encode("HEARTBEAT", BEAT, signer)

    now_s = 1.8e9
    receiver, sender = (Signer(KEY, lambda: now_s) for _ in range(2))
    assert not receiver.admit(beat(None))
    assert not receiver.admit(beat(Signer(KEY, lambda: now_s - 100)))
    assert not receiver.admit(beat(Signer(bytes(32), lambda: now_s + 1e6)))
    good = beat(sender)
    assert receiver.admit(good)  # the false one from the future has not blocked the stream
    assert not receiver.admit(good)


def test_a_key_comes_from_a_file_or_the_environment(tmp_path, monkeypatch):
    assert load_key(None) is None
    monkeypatch.setenv("CTAA_HIL_SIGNING_KEY", KEY.hex().upper())
    assert load_key(None) == KEY
    (tmp_path / "key").write_text("secret\nwords")
    with pytest.raises(BadInput, match="one line") as caught:
        load_key(tmp_path / "key")
    assert "secret" not in str(caught.value)


def test_a_passphrase_is_never_guessed_at(tmp_path):
    path, words = tmp_path / "key", "clé secrète!"
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        path.write_text(words, encoding)
        assert load_key(path) == hashlib.sha256(words.encode()).digest()
    path.write_text(words, "cp1252")
    with pytest.raises(BadInput, match="UTF-8"):
        load_key(path)


@pytest.mark.parametrize("origin", [(-35.4, 149.2), (70, 179.99), (0, -0.001)])
def test_the_local_frame_is_pymap3ds_to_10_cm_at_10_km(origin):
    frame, angles = LocalFrame(*origin), np.arange(0, 6.3, 0.3)
    east_m, north_m = 1e4 * np.cos(angles), 1e4 * np.sin(angles)
    lat, lon = frame.to_global(east_m, north_m)
    np.testing.assert_allclose(frame.to_local(lat, lon), (east_m, north_m), atol=1e-3)
    np.testing.assert_allclose(
        pymap3d.geodetic2enu(lat, lon, 0, *origin, 0)[:2], (east_m, north_m), atol=0.1
    )
