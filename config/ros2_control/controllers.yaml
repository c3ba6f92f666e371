# The controllers that rig.launch.py expects, for ros2_control's controller manager.
controller_manager:
  ros__parameters:
    update_rate: 1000   # Hz; a multiple of N / T
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      type: forward_command_controller/ForwardCommandController

# This controller keeps its last command for ever: see docs/ros2-control.md for what the hardware plugin must do.
effort_controller:
  ros__parameters:
    joints: [cart]
    interface_name: effort
