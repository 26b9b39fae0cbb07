"""The list of pages, and the page that lists them."""

from types import ModuleType

import pandas as pd

from validation.writing import table

PAGES = [
    *("audit", "paper", "dense", "sparse", "symmetrising", "observables", "models", "strong"),
    *("processes", "l1", "penalties", "best_cost", "spectral"),
    *("error_bars", "estimators", "forecast"),
]


def page(pages: dict[str, tuple[ModuleType, float]]) -> str:
    """For each page's module, with the processor seconds that it took."""
    rows = pd.DataFrame(
        {"name": name, "title": module.TITLE, "about": module.__doc__, "minutes": seconds / 60}
        for name, (module, seconds) in pages.items()
    )
    columns = {"Page": "[{title}]({name}.md)", "Shows": "{about}", "Minutes": "{minutes:.0f}"}
    return f"""# The evidence

These pages hold the theory and the fits against simulation. Each is written by the script that
measures it, and ends with links to its numbers as CSV. [The benchmarks](../benchmarks.md) measure
speed.

{table(rows, columns)}

## Reading the pictures

Most pictures have a line for each case. Its point is simulation over theory, less one, so the
theory is right where the point meets the vertical line. The theory's own value stands to the right.

- A bar or a ± is one standard error across networks, with any sampling error of the theory.
  One network of K strays by about √K of these.
- A hollow point is a case that `solve` warns of, given its N. The CSV has the warning.
- An orange point is a mean over the fits that had a minimiser, when some had none. It is biased.

## Measuring again

<!-- not run -->
```sh
make validation                   # every page
python -m validation dense l1     # these pages
python -m validation --keep       # measure only what is not stored, and write all pages
```

The minutes above are processor time on the machine that measured, {rows["minutes"].sum():.0f} in
all. A run uses every core, and stores the measurements one by one, in this order. Seeds are fixed.
The neurons need [outside data](../architecture.md#checks), and keep their stored numbers without
it.

To change a page, edit its script in `validation/pages/`. A figure in the text is computed from the
stored numbers. A verdict in words is wrapped in `provided`, which refuses to write the page once
the numbers stop bearing it out; read the rest of the text again after a run. The tests check that
each page is what its script writes, and measure a few cases again.
"""
