# For a stepper that takes a speed, with `drive: velocity` in the problem file (problems/stepper_cart.yaml).
# In the URDF, give the cart's joint <command_interface name="velocity"/>, and a velocity limit of at least
# `input_limit`. Then: ros2 launch sampled_regulator rig.launch.py commands:=/velocity_controller/commands ...
controller_manager:
  ros__parameters:
    update_rate: 500    # Hz; a multiple of N / T
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    velocity_controller:
      type: forward_command_controller/ForwardCommandController

# This controller keeps its last speed for ever: see docs/ros2-control.md for what the hardware plugin must do.
velocity_controller:
  ros__parameters:
    joints: [cart]
    interface_name: velocity
