"""Keeps a process that commands a drive off Fast DDS's shared-memory transport.

A process that is killed while it writes to shared memory leaves the subscriber's port locked. Later messages, such
as the guard's stop, are then a second late or lost. A UDP socket shares no lock.
"""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import rclpy
from rclpy.utilities import get_rmw_implementation_identifier

_IS_HUMBLE = find_spec("rclpy.event_handler") is None  # ROS_DISTRO is not set by every install
_IS_AFTER_JAZZY = hasattr(rclpy, "InitContextManager")
_OLD_VARIABLE, _NEW_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_DEFAULT_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_LOOPBACK = "127.0.0.1"
_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors><transport_descriptor>
    <transport_id>udp</transport_id><type>UDPv4</type>{transport}
  </transport_descriptor></transport_descriptors>
  <participant profile_name="without_shared_memory" is_default_profile="true"><rtps>
    <userTransports><transport_id>udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    {participant}
  </rtps></participant>
</profiles>
"""


def uses_shared_memory() -> bool:
    """Return whether this process has Fast DDS's shared memory open after all. Only Linux tells."""
    try:
        with open("/proc/self/maps") as maps:
            return any("/dev/shm/fast" in line for line in maps)
    except OSError:
        return False


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Set the environment in which to start ROS and create the first node. The user's own settings have priority."""
    before = dict(os.environ)
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        # Where ROS confines discovery to this computer, it ignores this variable. A profile must then do both jobs.
        os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
        if _may_set_profile() and (profile := _humble_profile() if _IS_HUMBLE else _localhost_profile()):
            file.write(profile)
            file.flush()
            os.environ[_NEW_VARIABLE] = file.name
            if not _IS_AFTER_JAZZY:  # later releases warn of this name
                os.environ[_OLD_VARIABLE] = file.name
            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
            os.environ.pop("ROS_LOCALHOST_ONLY", None)
            os.environ.pop("ROS_STATIC_PEERS", None)
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _may_set_profile() -> bool:
    """Return whether Fast DDS is in use, and the user has given it no profile and no discovery server."""
    variables = (_OLD_VARIABLE, _NEW_VARIABLE, "SKIP_DEFAULT_XML_FILE", "ROS_DISCOVERY_SERVER")
    is_configured = any(map(os.environ.get, variables)) or any(map(os.path.exists, _DEFAULT_FILES))
    return "fastrtps" in get_rmw_implementation_identifier() and not is_configured


def _humble_profile() -> str:
    """Return Humble's own settings for ROS_LOCALHOST_ONLY, less shared memory, or nothing if that is not set."""
    if os.environ.get("ROS_LOCALHOST_ONLY") != "1":
        return ""
    interfaces = f"<interfaceWhiteList><address>{_LOOPBACK}</address></interfaceWhiteList>"
    return _PROFILE.format(transport=interfaces, participant="")


def _localhost_profile() -> str:
    """Return the same for later releases: no multicast, and unicast to 32 participants here and at each static peer."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        names = []
    elif os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
        names = os.environ.get("ROS_STATIC_PEERS", "").split(";")
    else:
        return ""
    try:
        peers = [_LOOPBACK, *map(socket.gethostbyname, filter(None, names))]
    except OSError:
        return ""  # ROS reports it
    locators = "".join(f"<locator><udpv4><address>{peer}</address></udpv4></locator>" for peer in peers)
    return _PROFILE.format(
        transport="<maxInitialPeersRange>32</maxInitialPeersRange>",
        participant="<builtin><metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>"
        f"<initialPeersList>{locators}</initialPeersList></builtin>",
    )
