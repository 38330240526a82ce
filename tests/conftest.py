import os

# As the command line does: `pytest -n auto` fills every core already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
