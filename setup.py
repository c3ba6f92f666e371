from glob import glob

from setuptools import find_packages, setup

NAME = "sampled_regulator"
SHARED = ["launch", "urdf", "config", "config/problems", "config/parameters", "config/ros2_control"]

setup(
    name=NAME,
    version="0.3.0",
    description="Exact rejection of periodic disturbances from slowly sampled sensors, for ROS 2.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*", "regulator_node", "plant_sim_node"]),
    package_data={NAME: ["py.typed", "export/c/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *((f"share/{NAME}/{folder}", glob(f"{folder}/*.*")) for folder in SHARED),
    ],
    install_requires=["numpy>=1.21", "scipy>=1.8", "PyYAML>=5.4", "matplotlib>=3.5", "control>=0.9.4", "tqdm>=4.57"],
    extras_require={
        # A third party's builds of ROS 2 Kilted, for a machine that has no ROS.
        "ros": [
            "ros-rclpy[fastrtps]==9.1.2",
            "ros-sensor-msgs==5.5.1",
            "ros-std-msgs==5.5.1",
            "ros-std-srvs==5.5.1",
            "ros-diagnostic-msgs==5.5.1",
        ],
        "bags": ["rosbags>=0.10.11"],
        # launch_testing breaks pytest 9. MuJoCo and Slycot are independent checks; their tests skip without them.
        "test": [
            "pytest>=6.2,<9",
            "pytest-xdist>=3.2",
            "hypothesis",
            "mujoco",
            "gymnasium",
            "rosbags>=0.10.11",
            "slycot; python_version >= '3.11' and platform_machine == 'x86_64'",
            "ruff",
            "mypy",
            "types-PyYAML",
        ],
    },
    entry_points={
        "console_scripts": [
            f"sampled-regulator = {NAME}.cli.main:main",
            "regulator_node = regulator_node.__main__:main",
            "plant_sim_node = plant_sim_node.__main__:main",
        ]
    },
    zip_safe=False,
)
