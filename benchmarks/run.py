"""Time ngbiharm and its peers as whole processes, and print the ratios. For Linux and macOS."""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import ngbiharm as nb

HERE = Path(__file__).parent
JOBS = sys.executable, HERE / "jobs.py"
# Debian installs FEniCS for its own Python.
PEERS = {
    "scikit-fem": (sys.executable, "skfem", "with_skfem.py"),
    "FEniCS": ("/usr/bin/python3", "dolfin", "with_fenics.py"),
    "NGSolve": (sys.executable, "ngsolve", "with_ngsolve.py"),
}
RIVALS = {
    "morley": [("scikit-fem", "morley"), ("scikit-fem", "morley-split")],
    "dg": [("FEniCS", "dg")],
    "c0ip": [("FEniCS", "c0ip"), ("NGSolve", "c0ip")],
}
FORMATS = {"ratio": ".2f", "seconds": ".1f", "peer seconds": ".1f", "MB": ".0f", "peer MB": ".0f"}


def measure(*command, threads=None):
    """The median of three runs, or one run if it is long enough to even out the noise."""
    runs = [run_once(command, threads)]
    if runs[0]["seconds"] < 15:
        runs += [run_once(command, threads) for _ in range(2)]
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def run_once(command, threads=None):
    """What the process prints last, with its seconds and its peak memory."""
    limit = {} if threads is None else {"NGS_NUM_THREADS": str(threads)}
    start = time.perf_counter()
    with subprocess.Popen(
        map(str, command), stdout=subprocess.PIPE, env=os.environ | limit
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"Failed: {command}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return json.loads(output.splitlines()[-1]) | {"seconds": seconds, "MB": megabytes}


def ours(*job, **options):
    return measure(*JOBS, *job, **options)


def show(title, rows, formats=None):
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    print(
        f"\n## {title}\n\n{nb.Table(columns, FORMATS | (formats or {})).to_markdown()}", flush=True
    )


def available(peer):
    python, module, _ = PEERS[peer]
    check = [python, "-c", f"import {module}"]
    if Path(python).exists() and subprocess.run(check, capture_output=True).returncode == 0:
        return True
    print(f"{peer} is skipped: {python} cannot import {module}.")
    return False


def peers():
    present, rows = [peer for peer in PEERS if available(peer)], []
    for job in ("newmark", 128, 128), ("leapfrog", 16, 25_600):
        for space, rivals in RIVALS.items():
            # The peers start from the L² projection, which is less work than our default.
            same = run_once((*JOBS, "example1", space, *job, "l2"))
            own = ours("example1", space, *job)
            for peer, variant in (rival for rival in rivals if rival[0] in present):
                script = PEERS[peer][0], HERE / "peers" / PEERS[peer][2], variant
                run_once((*script, job[0], 2, 400))  # fills the cache of compiled forms
                other = measure(*script, *job)
                apart = max(abs(other[norm] / same[norm] - 1) for norm in ("l2", "energy"))
                if apart > 2e-3:
                    sys.exit(f"{peer} disagrees on {variant} {job}: {other} against {same}")
                rows.append(
                    {
                        "job": f"{job[0]}, n = {job[1]}",
                        "peer": f"{peer}, {variant}",
                        "ratio": other["seconds"] / own["seconds"],
                        "seconds": own["seconds"],
                        "peer seconds": other["seconds"],
                        "MB": own["MB"],
                        "peer MB": other["MB"],
                        "apart": apart,
                    }
                )
    show("Example 1", rows, {"apart": ".0e"})


def example2():
    jobs = [("morley", "newmark", 200, 600), (6, "gauss", 15, 60)]
    rows = [{"job": " ".join(map(str, job))} | ours("example2", *job) for job in jobs]
    rows = [row | {"ratio": rows[0]["seconds"] / row["seconds"]} for row in rows]
    show("Example 2", rows, {"deviation": ".1%"})


def large():
    rows = [{"n": n} | ours("example1", "c0ip", "newmark", n, 100) for n in (256, 512)]
    for norm in "l2", "energy":
        rows[0][f"{norm} rate"] = None
        rows[1][f"{norm} rate"] = math.log2(rows[0][norm] / rows[1][norm])
    show(
        "C0IP, 100 Newmark steps",
        rows,
        {"l2": ".3e", "energy": ".3e", "l2 rate": ".2f", "energy rate": ".2f"},
    )


def scaling():
    rows = []
    for space in "morley", "c0ip":
        small, big = (ours("setup", space, n)["setup"] for n in (128, 405))
        rows.append({"space": space, "n = 128": small, "n = 405": big, "ratio": big / small})
    show("Seconds of set-up other than factorisation", rows, {"n = 128": ".2f", "n = 405": ".1f"})


def bandwidth():
    rows = []
    for space in RIVALS:
        run = ours("step", space, 128)
        rows.append(
            {
                "space": space,
                "ms a step": 1e3 * run["step"],
                "MB read": run["bytes"] / 1e6,
                "GB/s": run["bandwidth"] / 1e9,
                "ratio": run["step"] * run["bandwidth"] / run["bytes"],
            }
        )
    show(
        "A Newmark step against the memory limit, n = 128",
        rows,
        {"ms a step": ".1f", "MB read": ".0f", "GB/s": ".0f"},
    )


def sweep():
    one, two = (ours("sweep", workers, threads=1) for workers in (1, 2))
    if one["errors"] != two["errors"]:
        sys.exit("The two sweeps disagree.")
    rows = [
        {"workers": i, "seconds": run["seconds"], "ratio": one["seconds"] / run["seconds"]}
        for i, run in enumerate((one, two), 1)
    ]
    show("A sweep of 8 cases", rows)


def accuracy():
    from matplotlib.figure import Figure

    families = {
        "Morley": [("morley", "newmark", n, 3 * n) for n in (50, 100, 200)],
        "dG": [("dg", "newmark", n, 3 * n) for n in (25, 50, 100)],
        "C0IP 2": [(2, "newmark", n, 3 * n) for n in (50, 100, 150)],
        "C0IP 3": [(3, "gauss", n, 60) for n in (20, 40, 60)],
        "C0IP 4": [(4, "gauss", n, 75) for n in (15, 25, 40)],
        "C0IP 5": [(5, "gauss", n, 100) for n in (10, 20, 30)],
        "C0IP 7": [(7, "gauss", n, 150) for n in (10, 15, 20)],
    }
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.add_subplot(
        xlabel="seconds, whole process", ylabel="error in the sensor signal, % of the peak"
    )
    for name, jobs in families.items():
        runs = [ours("example2", *job) for job in jobs]
        seconds, errors = [run["seconds"] for run in runs], [100 * run["deviation"] for run in runs]
        axes.loglog(seconds, errors, "o-", label=name)
    axes.set_xticks([1, 2, 3, 5, 10, 20], ["1", "2", "3", "5", "10", "20"])
    axes.tick_params(which="minor", labelbottom=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(path := HERE.parent / "docs/images/error_against_time.png", dpi=110)
    print(f"\nError against time is in {path.relative_to(HERE.parent)}")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (peers, example2, large, scaling, bandwidth, sweep, accuracy)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - parts.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in chosen:
        parts[name]()
