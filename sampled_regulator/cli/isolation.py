"""Keeps a run's messages away from any other ROS system."""

import os
import random
from pathlib import Path


def isolated_environment(log_folder: str | Path) -> dict[str, str]:
    """Return an environment that keeps DDS on loopback, on a domain other than the user's."""
    peers = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")
    environment = {name: value for name, value in os.environ.items() if name not in peers}
    domains = [str(domain) for domain in range(1, 101) if str(domain) != environment.get("ROS_DOMAIN_ID")]
    environment["ROS_DOMAIN_ID"] = random.SystemRandom().choice(domains)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return {**environment, "ROS_LOG_DIR": str(log_folder)}
