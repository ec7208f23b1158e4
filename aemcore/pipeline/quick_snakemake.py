"""Snakemake's command for a run on this machine, without what it spends on starting and ending."""

import gc
import os
import sys

if __name__ == "__main__":
    gc.disable()  # imports make no garbage, but each collection would go through all their objects
    from aemcore.pipeline.snakemake_internals import hide_executor_plugins

    hide_executor_plugins()
    from snakemake.cli import main

    gc.freeze()
    gc.enable()
    try:
        main()
    except SystemExit as ending:
        if ending.code == 0:
            sys.stdout.flush()
            os._exit(0)  # without taking its libraries apart
        raise
