"""Workers get the code of a user's policy, and none of ours."""

import os
import subprocess
import sys
from pathlib import Path

from restoresim.build_hook import write_package

ROOT = Path(__file__).parents[3]
POLICY = """
class Mine:
    def plan(self, snapshot):
        return "the user's own plan"
"""
PACK_AND_UNPACK = """
import pickle, sys
from agents.mine import Mine
from restoresim.montecarlo import packing
from restoresim.montecarlo.study import Study

# Only the wheel is installed here, whatever the tests' own environment lists.
packing.packages_distributions = dict
packed = packing.pack(Study(None, {"mine": Mine()}))

# Like a worker on another machine, this process can now no longer import the policy.
sys.modules["agents"] = sys.modules["agents.mine"] = None
study = pickle.loads(packed)
print(study.policies["mine"].plan(None), type(study) is Study)
"""


def test_beside_the_wheel_a_policy_in_the_users_own_agents_package_is_sent(tmp_path):
    write_package(ROOT, tmp_path / "site")
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").touch()
    (tmp_path / "agents" / "mine.py").write_text(POLICY)
    run = subprocess.run(
        [sys.executable, "-c", PACK_AND_UNPACK],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert run.stdout == "the user's own plan True\n", run.stderr
