"""Runs the real nodes as separate processes, each with a hard time limit."""

import itertools
import json
import os
import subprocess
import sys
import threading

import numpy as np

TIME_LIMIT = 240  # s; no test waits this long unless something is broken
_namespaces = itertools.count()


def new_namespace():
    return f"/test_{os.getpid()}_{next(_namespaces)}"


class NodeProcess:
    """`start` is a module's name, or the interpreter's arguments."""

    def __init__(self, start, namespace, log, extra=(), **parameters):
        command = [sys.executable, *(["-m", start] if isinstance(start, str) else start)]
        command += ["--ros-args", "-r", f"__ns:={namespace}", *extra]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, default=str)}"]
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT)
        self._killer = threading.Timer(TIME_LIMIT, self.process.kill)
        self._killer.daemon = True
        self._killer.start()

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        status = self.process.wait()
        self._killer.cancel()
        return status

    def stop(self):
        self.process.terminate()
        return self.wait()


def read_trace(path):
    return np.genfromtxt(path, delimiter=",", names=True)
