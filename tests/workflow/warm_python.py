"""Run Python commands in forks of one process, which has made their slow imports once."""

import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

IMPORTS = (
    *(
        "magscale.pipeline.run.library_worker",
        "magscale.pipeline.store.takeover",
        "pyarrow.parquet",
    ),
    *("snakemake.cli", "snakemake.storage", "smart_open", "yte"),
)
MOST_SECONDS = 900


class WarmPython:
    def __init__(self, folder, env):
        self._output = folder / "output"
        self._parent = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=env,
            text=True,
        )

    def run(self, arguments, env):
        """The exit code and output of `python -m ...` or `python -c ...` in the current folder."""
        request = [list(map(str, arguments)), dict(env), str(Path.cwd()), str(self._output)]
        print(json.dumps(request), file=self._parent.stdin, flush=True)
        return int(self._parent.stdout.readline()), self._output.read_text()

    def close(self):
        self._parent.communicate()


def become(arguments, env, folder, output):
    signal.alarm(MOST_SECONDS)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
    os.dup2(1, 2)
    flag, program, *sys.argv[1:] = arguments
    if flag == "-m":
        if not hasattr(sys.modules.get(program), "__path__"):  # runpy warns of a loaded module
            sys.modules.pop(program, None)
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    else:
        exec(program, {"__name__": "__main__"})
    sys.exit()


if __name__ == "__main__":
    for name in IMPORTS:
        importlib.import_module(name)
    importlib.import_module("snakemake.cli").get_argument_parser()  # finds the plugins
    gc.freeze()  # a collection would make each fork copy every page
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            become(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
