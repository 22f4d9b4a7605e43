"""Reads the package's messages and commands back, as a user and a shell would."""

import json
import shlex
import subprocess
import sys

from cardiac.support.messages import to_parts


def remedies(text):
    """The remedies that a warning, a note or an error offers. Each works alone."""
    return [part["cure"] for part in to_parts(text) if isinstance(part, dict) and "cure" in part]


def shell_words(line):
    """The arguments that a program gets from this line on this system."""
    if sys.platform != "win32":
        return shlex.split(line.replace("\\\n", " "))
    echo = "import json, sys; print(json.dumps(sys.argv[1:]))"
    return json.loads(subprocess.check_output(f'"{sys.executable}" -c "{echo}" {line}'))
