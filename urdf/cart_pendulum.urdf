<?xml version="1.0"?>
<!-- The CTMS cart pendulum. The pole's joint reads 0 upright, and grows as the pole leans toward +x. -->
<robot name="cart_pendulum">
  <material name="grey"><color rgba="0.5 0.5 0.5 1"/></material>
  <material name="blue"><color rgba="0.12 0.47 0.71 1"/></material>
  <material name="orange"><color rgba="1 0.5 0.05 1"/></material>

  <link name="world"/>
  <link name="track">
    <visual><geometry><box size="2 0.02 0.02"/></geometry><material name="grey"/></visual>
  </link>
  <link name="cart_body">
    <visual><geometry><box size="0.16 0.08 0.06"/></geometry><material name="blue"/></visual>
    <inertial>
      <mass value="0.5"/>
      <inertia ixx="0.0004" ixy="0" ixz="0" iyy="0.0012" iyz="0" izz="0.0013"/>
    </inertial>
  </link>
  <link name="pole_body">
    <visual>
      <origin xyz="0 0 0.3"/>
      <geometry><cylinder radius="0.01" length="0.6"/></geometry>
      <material name="orange"/>
    </visual>
    <inertial>
      <origin xyz="0 0 0.3"/>
      <mass value="0.2"/>
      <inertia ixx="0.006" ixy="0" ixz="0" iyy="0.006" iyz="0" izz="0.00001"/>
    </inertial>
  </link>

  <joint name="mount" type="fixed">
    <parent link="world"/><child link="track"/><origin xyz="0 0 0.7"/>
  </joint>
  <joint name="cart" type="prismatic">
    <parent link="track"/><child link="cart_body"/><axis xyz="1 0 0"/>
    <!-- From Kilted on, ros2_control clips commands to `effort`, so it must be at least `input_limit`. -->
    <limit lower="-1" upper="1" effort="5.6" velocity="5"/>
    <dynamics damping="0.1"/>
  </joint>
  <joint name="pole" type="continuous">
    <parent link="cart_body"/><child link="pole_body"/><origin xyz="0 -0.05 0"/><axis xyz="0 1 0"/>
  </joint>

  <!-- Replace the mock hardware, which does not move, by your drive's plugin. -->
  <ros2_control name="cart_pendulum" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
    <joint name="cart">
      <command_interface name="effort"/>
      <state_interface name="position"><param name="initial_value">0.0</param></state_interface>
      <state_interface name="effort"><param name="initial_value">0.0</param></state_interface>
    </joint>
    <joint name="pole">
      <state_interface name="position"><param name="initial_value">0.0</param></state_interface>
    </joint>
  </ros2_control>
</robot>
