"""The decoder agrees with rclpy's own, whatever a driver puts in a JointState."""

import random

from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from sampled_regulator.ros.joint_states import JointStateDecoder


def test_it_reads_what_rclpy_has_written_on_the_first_message_and_on_later_ones():
    draw, decoder = random.Random(0), JointStateDecoder()

    def word():
        return "".join(draw.choices("abé", k=draw.randrange(9)))

    for _ in range(300):
        message = JointState(name=[word() for _ in range(draw.randrange(5))], effort=[1.0] * draw.randrange(3))
        message.header.frame_id, count = word(), draw.randrange(6)
        message.position = [0.0] * count
        for _ in range(3):
            message.header.stamp.sec, message.header.stamp.nanosec = draw.randrange(-5, 2**31), draw.randrange(10**9)
            message.position = [draw.gauss(0, 1) for _ in range(count)]
            stamp, names, positions = decoder.decode(serialize_message(message))
            assert divmod(stamp, 10**9) == (message.header.stamp.sec, message.header.stamp.nanosec)
            assert list(zip(names, positions, strict=False)) == list(zip(message.name, message.position, strict=False))
            assert len(names) == min(count, len(message.name))


def test_a_driver_that_repeats_its_names_is_not_deserialized_again(monkeypatch):
    decoder, data = JointStateDecoder(), serialize_message(JointState(name=["cart", "pole"], position=[1.0, 2.0]))
    decoder.decode(data)
    monkeypatch.delattr("sampled_regulator.ros.joint_states.deserialize_message")
    assert decoder.decode(data) == (0, ["cart", "pole"], (1.0, 2.0))
