"""ROS 2 bags, written here with rosbags."""

from importlib.util import find_spec

import numpy as np
import pytest

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import read_recording
from sampled_regulator.model.values import limits

pytestmark = pytest.mark.skipif(find_spec("rosbags") is None, reason="rosbags is not installed")
EPOCH = 1_700_000_000
NAMES = ["/command/data/0", "/joint_states/position/cart"]


def write_bag(folder, stamp, storage="SQLITE3", slowdown=1):
    """Joints at 100 Hz, in changing order and among another node's, and a command at 20 Hz that has no stamp."""
    from rosbags import rosbag2, typesys

    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    kinds = ("sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray")
    joints, array = (store.types[kind] for kind in kinds)
    with rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        links = [
            writer.add_connection(t, k, typestore=store)
            for t, k in zip(("/joint_states", "/command"), kinds, strict=True)
        ]
        for k in range(200):
            time = store.types["builtin_interfaces/msg/Time"](*divmod(round(1e9 * stamp(k)), 10**9))
            header, order, none = store.types["std_msgs/msg/Header"](time, ""), (-1) ** k, np.zeros(0)
            messages = [
                (0, joints(header, ["cart", "pole"][::order], np.array([k / 100, 7.0])[::order].copy(), none, none)),
                (0, joints(header, ["wheel"], np.ones(1), none, none)),
            ]
            if k % 5 == 0:
                messages.append((1, array(store.types["std_msgs/msg/MultiArrayLayout"]([], 0), np.array([k / 5]))))
            for i, message in messages:
                writer.write(links[i], EPOCH * 10**9 + k * slowdown * 10**7, store.serialize_cdr(message, kinds[i]))
    return folder


@pytest.mark.parametrize(
    ("storage", "stamp", "slowdown", "note"),
    [
        ("SQLITE3", lambda k: EPOCH + k / 100, 1, "rates differ"),
        ("MCAP", lambda k: EPOCH + k / 100, 1, "rates differ"),
        ("MCAP", lambda k: 0, 1, "stand still"),
        ("MCAP", lambda k: 600 + k % 7, 1, "step back"),
        ("MCAP", lambda k: 5 + k / 100, 3, "share no clock"),
        ("MCAP", lambda k: k / 100, 3, "share no clock"),
    ],
    ids=["sqlite3", "mcap", "no stamps", "broken stamps", "slow simulation", "simulation from 0"],
)
def test_topics_are_aligned(tmp_path, storage, stamp, slowdown, note):
    recording = read_recording(write_bag(tmp_path / "bag", stamp, storage, slowdown), NAMES, held=NAMES[:1])
    assert recording.dt == pytest.approx(0.01, rel=1e-4) and note in recording.notes[0]
    (stretch,) = recording.stretches
    k = np.arange(200)[-len(stretch) :]
    assert len(k) >= 195 and stretch.values == pytest.approx(np.c_[k // 5, k / 100], abs=1e-3)


def test_names_and_limits(tmp_path, monkeypatch):
    bag = write_bag(tmp_path / "bag", lambda k: EPOCH + k / 100)
    monkeypatch.setattr(limits, "BAG_MESSAGES", 400)
    assert (read_recording(bag / "metadata.yaml", ["pole.position"]).stretches[0].values == 7).all()
    with pytest.raises(InputError, match=r"It has: /joint_states/position/cart, .*/wheel, /command/data/0\."):
        read_recording(bag, ["/joint_states/velocity/cart"])
    with pytest.raises(InputError, match=r"at most 400 messages.* found 440"):
        read_recording(bag, NAMES)
