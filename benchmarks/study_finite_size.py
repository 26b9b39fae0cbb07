"""How far simulation lies from the theory at each N: the table of docs/accuracy.md."""

import replica_ising as ri

# Networks × datasets fall with N, since each trial averages over N rows.
SIZES = {50: (200, 2), 100: (100, 1), 200: (40, 1), 400: (12, 1), 800: (6, 1)}
CASES = [
    (ri.SK(0.8), 5, ["opt", "mf", "opt-ridge"]),
    (ri.SK(0.8), 6, ["plm"]),
    (ri.SK(0.8), 20, ["plm"]),
    (ri.Wishart(0.5, 0.5), 6, ["plm", "mf"]),
]


def main():
    print("| Teacher | Method | α | Theory |", *(f"N = {size} |" for size in SIZES))
    for teacher, alpha, methods in CASES:
        tables = [
            ri.compare(
                methods, teacher, alpha, n_spins=size, networks=k, datasets=m, progress=False
            )
            for size, (k, m) in SIZES.items()
        ]
        for rows in zip(*(table.itertuples() for table in tables), strict=True):
            head = f"| {teacher.label} | {rows[0].method} | {alpha} | {rows[0].error:.4f} |"
            print(head, *map(gap, rows), flush=True)


def gap(row):
    share, doubt = 100 * (row.simulated / row.error - 1), 100 * row.simulated_stderr / row.error
    failed = f" ({row.failed} of {row.trials} failed)" if row.failed else ""
    return f"{share:+.1f} ± {doubt:.1f}{failed} |"


if __name__ == "__main__":
    main()
