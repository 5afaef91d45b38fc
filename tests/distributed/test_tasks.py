import subprocess
import sys

# A new worker's event loop imports SciPy for Dask's shuffle. It is held up halfway, while a task starts Numba.
RACE = """
import sys, threading, time
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from dedup.distributed.tasks import Pickled, run

halfway = threading.Event()

def hold_up(event, arguments):
    if event == "import" and arguments[0].startswith("scipy.linalg.") and not halfway.is_set():
        halfway.set()
        time.sleep(0.5)

sys.addaudithook(hold_up)
task = Pickled("scipy.linalg.cython_blas"), Pickled(import_module)
with ThreadPoolExecutor() as pool:
    shuffle = pool.submit(import_module, "scipy.linalg")
    halfway.wait()
    run(*task)
    shuffle.result()
"""


def test_a_task_and_the_shuffle_may_import_scipy_at_once():
    done = subprocess.run([sys.executable, "-c", RACE], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
