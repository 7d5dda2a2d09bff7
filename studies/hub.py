"""The energy hub's guaranteed range of cost, and the small example, from the paper on affine arithmetic."""

import math
from collections.abc import Iterator

from morrow.flows.site.definition import Site
from morrow.optimization.control.verify import verify
from studies import product_form
from studies.product_form import Form
from studies.sites import plan_once, shown
from studies.tables import span, table

QUICK = ()
GOALS = {"radius": 1.0, "centre": 0.0}


def run(site: Site, quick: bool, solver: str) -> Iterator[str]:
    yield _ranges(site, solver, samples=200 if quick else 10_000)
    yield _small_example(starts=10 if quick else 200)


def _ranges(site: Site, solver: str, samples: int) -> str:
    rows = []
    for goal, weight in shown(list(GOALS.items()), "Sampling"):
        plan = plan_once(site.with_overrides({"plan.radius_weight": weight}), solver)
        tried, low, high = verify(plan, samples), plan.cost["low"], plan.cost["high"]
        rows.append(
            {
                "minimises the": goal,
                "guaranteed range": span(low, high),
                "radius": (high - low) / 2,
                "sampled range": span(tried["cost"]["min"], tried["cost"]["max"]),
                "sampled mean": tried["cost"]["mean"],
                "samples outside": round(samples * (1 - tried["share_within_range"])),
                "worst violation, kW": f"{tried['worst_violation']:.0e}",
            }
        )
    return table(f"The hour's cost in {site.currency} over {samples:,} samples, half of them corners:", rows)


def _small_example(starts: int) -> str:
    optima = product_form.local_optima(starts)
    rows = [_solution("the paper's", *product_form.PAPER), _solution(f"best of {starts} starts", *optima[0])]
    return (
        f"{table('The least radius of x · y:', rows)}\n\n"
        f"No solution has a radius below {product_form.least_possible_radius():g}."
    )


def _solution(name: str, x: Form, y: Form) -> dict[str, object]:
    low, high = product_form.product_range(x, y)
    return {
        "solution": name,
        "x": _written(x),
        "y": _written(y),
        "enclosure of x · y": span(math.floor(100 * low) / 100, math.ceil(100 * high) / 100),
        "radius": float(product_form.radius(x, y)),
    }


def _written(form: Form) -> str:
    centre, first, second = (f"{float(part):g}" for part in form)
    return f"{centre} + {first} ε₁ + {second} ε₂".replace("+ -", "− ")
