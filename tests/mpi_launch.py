"""Start a Python script on several MPI ranks of this machine."""

import os
import subprocess
import sys

# Shared memory and loopback only, one thread a rank, and more ranks than cores if need be.
ENVIRONMENT = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def mpiexec(ranks, *arguments, timeout=120):
    """The finished process, with its output as text. Raises if it hangs."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    command = ["mpiexec", *as_root, "-n", str(ranks), sys.executable, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | ENVIRONMENT, text=True, **pipes) as process:
        try:
            output = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this lets mpiexec end its ranks
            raise
    return subprocess.CompletedProcess(command, process.returncode, *output)
