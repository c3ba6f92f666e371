"""What an ordinary drive gets: the error between samples, for more and more steps of u in a period."""

from sampled_regulator import CartPendulum, Exosystem, Problem, design

cart = CartPendulum(cart_mass=0.5, pole_mass=2.0, pole_length=0.3, cart_friction=0.2)
outputs = {f"{count} steps a period": {"mode": "multirate", "substeps": count} for count in (2, 8)}
outputs["the generalized hold"] = {"mode": "hold"}

errors = []
for name, output in outputs.items():
    errors.append(design(Problem(cart, Exosystem([5]), period=0.1, output=output)).certificate.steady_error)
    print(f"{name:<22} leaves {errors[-1]:.1e} rad")
assert errors == sorted(errors, reverse=True)
