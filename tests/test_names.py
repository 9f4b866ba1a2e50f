import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("domain", "optimizer", "events", "agents", "gateway", "chainplan")


def test_no_two_classes_share_a_name():
    sources = (path.read_text() for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class ([A-Z]\w*)", source, re.M))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
