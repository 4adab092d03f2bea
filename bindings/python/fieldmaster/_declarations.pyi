# The module itself is written at build time, by native/generate.py.
from typing import Any

ffi: Any
