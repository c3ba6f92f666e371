"""The reference for the node's cost: a bare rclpy node that answers each joint state with a force."""

import os
import sys
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("relay")
    forces = node.create_publisher(Float64MultiArray, "commands", 10)
    node.create_subscription(
        JointState,
        "joint_states",
        lambda m: forces.publish(Float64MultiArray(data=[m.position[0]])),
        qos_profile_sensor_data,
    )
    with suppress(OSError):  # the priority that the node asks for
        for thread in os.listdir("/proc/self/task"):
            os.sched_setscheduler(int(thread), os.SCHED_FIFO, os.sched_param(int(sys.argv[1])))
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
