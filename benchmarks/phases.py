"""Where the time of one setup and solve goes, on one thread.

    python benchmarks/phases.py [--size 1000000] [--method auxiliary] [--only 3] [--kernels]

A phase has the CPU time of its functions, less that of other phases that they call. Its traffic
is the size of the arrays that its kernels are given, each counted once for each call. That is
set against the rate at which NumPy adds one long vector to another.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np
from speed import PROBLEMS, tolerance
from workers import load

import femamg

# The first phase whose text is in the path and name of a function takes it.
PHASES = {
    "renumbering": ["incidence.py:renumbered", "prepared.py:half", "inputs/numbering.py"],
    "checks": ["multigrid/inputs/"],
    "products": ["algebra/noise.py", "near_kernel_space.py"],
    "choice of the method": ["methods/choice.py"],
    "transfers": ["levels/cycle.py", "vector_fields.py:add_", "vector_fields.py:_add_"],
    "coarsening": ["multigrid/coarsening/"],
    "coarsest level": ["multigrid/coarsest/"],
    "smoothers' setup": [
        "smoothers/adaptive.py",
        "auxiliary.py:relaxation",
        "auxiliary.py:_edge_sweep",
    ],
    "smoothing": ["multigrid/smoothers/"],
    "Krylov, with the finest sweeps": ["multigrid/krylov/"],
}


def size(value):
    if isinstance(value, tuple):
        return sum(map(size, value))
    return getattr(value, "nbytes", 0)


class Profile:
    def __init__(self):
        self.seconds, self.traffic, self.kernels, self.calls = (Counter() for _ in range(4))
        self._stack, self._phases, self._since = ["other"], {}, time.process_time()

    def __call__(self, frame, event, _):
        if event not in ("call", "return"):
            return
        code, now = frame.f_code, time.process_time()
        self.seconds[self._stack[-1]] += now - self._since
        if event == "call":
            if code not in self._phases:
                name = f"{code.co_filename}:{code.co_name}"
                found = (phase for phase, parts in PHASES.items() if any(p in name for p in parts))
                self._phases[code] = next(found, None)
            self._stack.append(self._phases[code] or self._stack[-1])
        elif len(self._stack) > 1:
            self._stack.pop()
        self._since = now

    def counted(self, name, kernel):
        def call(*args):
            start = time.process_time()
            result = kernel(*args)
            key = self._stack[-1], name
            self.kernels[key] += time.process_time() - start
            self.calls[key] += 1
            self.traffic[key[0]] += size(args)
            return result

        return call

    def run(self, task):
        """With every kernel counted. They are all compiled, so none looks another up."""
        kernels = [
            (module, name, value)
            for path, module in sys.modules.items()
            if path.startswith("femamg.kernels.")
            for name, value in vars(module).items()
            if getattr(value, "signatures", None)
        ]
        for module, name, kernel in kernels:
            setattr(module, name, self.counted(name, kernel))
        self._since = time.process_time()
        sys.setprofile(self)
        try:
            return task()
        finally:
            sys.setprofile(None)
            for module, name, kernel in kernels:
                setattr(module, name, kernel)


def bandwidth():
    x, y, times = np.ones(20_000_000), np.ones(20_000_000), []
    for _ in range(3):
        start = time.process_time()
        x += y
        times.append(time.process_time() - start)
    return (x.nbytes + y.nbytes) / min(times)


def report(case, method, rate, with_kernels):
    s, profile = load(case.file()), Profile()

    def solve():
        ml = femamg.solver(
            s["A"], s["G"], C=s.get("C"), coordinates=s["coordinates"], method=method
        )
        return ml.solve(s["b"], rtol=tolerance(case))

    solve()
    result, total = profile.run(solve), profile.seconds.total()
    print(
        f"\n{case.name}: {len(s['b']):,} unknowns, {result.iterations} iterations, {total:.2f} s\n"
    )
    print("| phase | seconds | of the time | of the bandwidth |\n" + "| --- " * 4 + "|")
    for phase, seconds in profile.seconds.most_common():
        share = profile.traffic[phase] / seconds / rate
        print(f"| {phase} | {seconds:.2f} | {seconds / total:.0%} | {share:.0%} |")
        for key, part in profile.kernels.most_common() if with_kernels else ():
            if key[0] == phase and part > 0.005 * total:
                print(f"| - {key[1]}, {profile.calls[key]} calls | {part:.2f} | | |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", type=int, nargs="+", help="problems of speed.py, from 0")
    parser.add_argument("--kernels", action="store_true", help="list the kernels of each phase")
    args = parser.parse_args()
    femamg.set_threads(1)
    rate = bandwidth()
    print(f"bandwidth {rate / 1e9:.1f} GB/s")
    for k in args.only or range(len(PROBLEMS)):
        report(replace(PROBLEMS[k], unknowns=args.size), args.method, rate, args.kernels)


if __name__ == "__main__":
    main()
