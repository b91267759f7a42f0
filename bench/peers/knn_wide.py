"""One exact search in single precision. Converting the rows and counting the votes are not timed."""
import faiss
import numpy as np
from harness import array, report, settings

x, y = array("x", settings["columns"]).astype(np.float32), array("y")


def with_threads(threads):
    def run():
        # OpenBLAS has threads of its own, which those of OpenMP can hinder.
        faiss.omp_set_num_threads(threads)
        index = faiss.IndexFlatL2(x.shape[1])
        index.add(x)
        return index.search(x, max(settings["k"]) + 1)[1]
    return run


def answer(neighbors):
    votes = y[neighbors[:, 1:]].cumsum(axis=1)
    error, k = min((float(np.mean((2 * votes[:, k - 1] > k) != y)), k) for k in settings["k"])
    return {"k": k, "error": error}


report([with_threads(1), with_threads(2)], answer, f"faiss {faiss.__version__}")
