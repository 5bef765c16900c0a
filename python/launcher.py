#!python
"""Becomes the program inside the package, without the time that importing the package takes."""

import os
import sys
from importlib.util import find_spec

package = find_spec("reschur")
if package is None or package.origin is None:
    sys.exit("error: the package reschur is not installed for this Python")
os.execv(os.path.join(os.path.dirname(package.origin), "bin", "reschur"), sys.argv)
