"""Runs the command in a fork of this process, which has loaded the libraries and the kernels.

That spares each command a second or two. Each line in is an order, in JSON. The two lines out are
the fork's id and its exit status.
"""

import gc
import importlib
import json
import os
import sys
from pathlib import Path

from ctaa_hil.cli.main import main
from ctaa_hil.study.compile_all import compile_all

SLOW_TO_IMPORT = (
    "ctaa_hil.launch.fly",
    "ctaa_hil.report.flight_figures",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "pandas",
)


def become_the_command(arguments, cwd, env, out, err):
    for number, (path, mode) in enumerate([(os.devnull, "r"), (out, "w"), (err, "w")]):
        with Path(path).open(mode) as file:
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[0], sys.argv[1:] = cwd, arguments
    main()
    sys.exit()


if __name__ == "__main__":
    for name in SLOW_TO_IMPORT:
        importlib.import_module(name)
    compile_all(lambda part: None)
    gc.freeze()
    for line in sys.stdin:
        if (pid := os.fork()) == 0:
            become_the_command(**json.loads(line))
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
