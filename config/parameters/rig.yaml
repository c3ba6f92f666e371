# Copy this file and edit it for your rig. docs/ros2-control.md says how to find each value.
/**:
  ros__parameters:
    cart_joint: cart
    pole_joint: pole
    cart_offset: 0.0            # the cart joint's reading at the middle of the track
    cart_sign: 1                # -1 if a positive command lowers that reading
    angle_offset: 0.0           # the pole joint's reading when upright
    angle_sign: 1               # -1 if leaning toward positive q lowers that reading
    track_limits: [-0.35, 0.35] # leave room to coast before the ends
    engage_angle: 0.1
    angle_limit: 0.6
