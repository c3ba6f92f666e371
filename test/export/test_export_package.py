"""`export --ros2-control` writes a whole package. The GitHub workflow builds it against ros2_control."""

from xml.etree import ElementTree

import pytest
import yaml
from export_cases import case
from support.problems import ROOT

from sampled_regulator.cli.main import main
from sampled_regulator.export.c_code import c_code

STORED = ROOT / "test" / "data" / "format1" / "ctms_cart.json"


def test_the_packages_files_agree_on_its_names(tmp_path):
    assert main(["export", str(STORED), "--ros2-control", "--prefix", "left", "--out", str(tmp_path)]) == 0
    manifest, plugin = (ElementTree.parse(tmp_path / name).getroot() for name in ("package.xml", "plugin.xml"))
    cmake, source = ((tmp_path / name).read_text() for name in ("CMakeLists.txt", "src/controller.cpp"))
    name, exported = manifest.findtext("name"), plugin.find("class").attrib
    assert name == plugin.get("path") == "left_controller" and f"project({name} " in cmake
    assert all((tmp_path / word.rstrip(")")).is_file() for word in cmake.split() if word.startswith("src/"))
    assert f"PLUGINLIB_EXPORT_CLASS({exported['type']}, {exported['base_class_type']})" in source
    found = {line[len("find_package(") :].split()[0] for line in cmake.splitlines() if line.startswith("find_package")}
    assert found <= {each.text for each in manifest if each.tag.endswith("depend")}
    config = yaml.safe_load((tmp_path / "config" / "controllers.yaml").read_text())
    assert config["controller_manager"]["ros__parameters"]["left"]["type"] == exported["name"]
    assert config["left"]["ros__parameters"]["interface_name"] == "effort"


def test_a_servos_configuration_chains_it_behind_the_trajectory_controller():
    config = yaml.safe_load(c_code(case("servo tones"), ros2_control=True).files["config/controllers.yaml"])
    leader = config["joint_trajectory_controller"]["ros__parameters"]
    assert (leader["command_joints"], leader["command_interfaces"]) == (["regulator/joint"], ["position"])


@pytest.mark.parametrize("option", ["--player", "--prefix=Left"])
def test_options_that_cannot_give_a_package_are_refused(option, tmp_path, capsys):
    assert main(["export", str(STORED), "--ros2-control", option, "--out", str(tmp_path / "new")]) == 2
    assert option.split("=")[0] in capsys.readouterr().err and not (tmp_path / "new").exists()
