"""Fail unless a JUnit report shows that every launch test ran: check_results.py REPORT."""

import sys
from pathlib import Path
from xml.etree import ElementTree

cases = list(ElementTree.parse(sys.argv[1]).iter("testcase"))
ran = " ".join(str(case.attrib) for case in cases if case.find("skipped") is None)
files = sorted((Path(__file__).resolve().parents[1] / "test" / "launch_files").glob("test_*.py"))
if missing := [file.name for file in files if file.stem not in ran]:
    sys.exit(f"launch tests were skipped or not found: {', '.join(missing)}")
print(f"{len(cases)} tests, with all {len(files)} launch tests among them")
