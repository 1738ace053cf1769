"""The CPU time of ten trials of each of 100 layouts, beside that of 1,000 trials of one.

The layouts are benchmark 1's, which differ in their threats and their time limits. The one layout
is each of several in turn, as some cost more than others. Each figure is a whole study's.
"""

import resource
import statistics
import tempfile

from ctaa_hil import benchmark_missions, run_study

LAWS = {"csbez": "csbez", "a NumPy BatchLaw": "examples/shy.py:Shy"}


def cpu_s(missions, law, trials):
    def used_s():
        every = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(each.ru_utime + each.ru_stime for each in every)

    began_s = used_s()
    with tempfile.TemporaryDirectory() as folder:
        options = {"fidelity": "twin", "workers": 1, "progress": False, "out": folder}
        run_study(missions, law, trials=trials, **options)
    return used_s() - began_s


if __name__ == "__main__":
    layouts = benchmark_missions("tuning", version=1)
    cpu_s(layouts[:1], "csbez", 1)  # loads the libraries
    for name, law in LAWS.items():
        one_s = statistics.mean(cpu_s([each], law, 1000) for each in layouts[:6])
        many_s = cpu_s(layouts, law, 10)
        print(f"{name}: {many_s:.1f} s, and {one_s:.1f} s for one layout, {many_s / one_s:.2f}x")
