"""Design for a cart, save the design for a robot, and try a shove and a new set point on a heavier pole."""

from sampled_regulator import CartPendulum, Exosystem, Problem, design, load_design, simulate

cart = CartPendulum(cart_mass=0.5, pole_mass=0.2, pole_length=0.3, pole_inertia=0.006, regulate="position")
problem = Problem(cart, Exosystem([0, 3]), period=0.04, output={"mode": "multirate"}, delay=0.004, input_limit=5.6)
design(problem).save("cart.json")

scenario = {
    "model": "nonlinear",
    "parameters": {"pole_mass": 0.22},
    "encoder_steps": [85e-6, 1.5e-3],
    "pushes": [{"time": 2, "duration": 0.05, "input": 5}],
    "set_points": [{"time": 4, "position": 0.2}],
}
trace = simulate(load_design("cart.json"), 10, scenario)
trace.save("cart.csv")
q, theta = trace.joints.T
print(f"The pole leans by {abs(theta).max():.2f} rad at most, and the cart ends at {q[-1]:.3f} m.")
assert not trace.fault and abs(q[-1] - 0.2) < 0.01
