import os

import pytest

if os.environ.get("FIELDMASTER_ISOLATED") != "yes":
    pytest.exit("LinuxCNC kills processes by name; run these through scripts/test-linuxcnc", 2)
pytest.register_assert_rewrite("harness")
