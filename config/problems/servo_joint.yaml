# One joint of an arm, behind its own position servo, with a ripple that repeats with its angle.
# u is the correction that is added to the joint's target. `identify --model servo` measures these values.
plant:
  servo: {bandwidth: 7 Hz, damping: 0.8, command: position}
exosystem:
  orders: [2, 6]            # cycles in each turn of the joint
  speeds: [2, 6]            # rad/s, in either direction
period: 0.02
delay: 0.004                # measure yours
input_limit: 0.05           # rad: the largest correction
simulation:
  parameters: {bandwidth: 6 Hz, damping: 0.9}   # the true servo is slower than its model
  sensor_rate: 200
  encoder_steps: 2.4e-5     # 18 bits
  motion: [[0, 0], [1, 4], [6, 5], [10, 3], [12, -4], [17, -5], [22, -3]]   # rows of [time, speed]
  disturbances:
    - {order: 2, input: 0.006}
    - {order: 6, input: 0.003, phase: 1}
