"""Which runs may be compared with each other, and which of them did all that the site asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Result = dict[str, Any]

# A run may miss this much more of a requirement than the run that misses least, in kWh or kelvin-hours.
TOLERATED_SHARE = 0.05
TOLERATED_A_DAY = 0.1
# Requirements that show in a result's `unserved_kwh` or `spilled_kwh`, and so need no column of their own.
IN_THE_ENERGIES = (".unserved_kwh", ".spilled_kwh", ".short_kwh", ".unready_kwh", ".missing_kwh")


def is_papers_baseline(result: Result) -> bool:
    return (result["method"], result["control"]) == ("deterministic", "follow")


def passed_over(results: Sequence[Result], days: int) -> set[str]:
    """The runs that left more undone than others had to. If all did somewhere, those that did more so."""
    real = [each for each in results if each["method"] != "perfect"]
    tolerated = {
        key: (1 + TOLERATED_SHARE) * min(each["missed"].get(key, 0) for each in real) + TOLERATED_A_DAY * days
        for key in {key for each in real for key in each["missed"]}
    }
    excess = {
        each["name"]: sum(max(amount - tolerated[key], 0) for key, amount in each["missed"].items())
        for each in real
    }
    return {name for name, amount in excess.items() if amount > (1 + TOLERATED_SHARE) * min(excess.values())}


@dataclass(frozen=True)
class Field:
    """The runs on one site: all of a back-test, or those for one value of a sweep, with their references."""

    values: Mapping[str, Any]
    results: Sequence[Result]
    passed_over: set[str]

    def rank(self, result: Result) -> tuple[bool, float, bool, bool]:
        """Lower is better. At equal cost the simpler run wins."""
        cost = round(result["cost"], 4)
        return (
            result["name"] in self.passed_over,
            cost,
            result is not self.rule,
            not is_papers_baseline(result),
        )

    @property
    def rule(self) -> Result:
        return next(each for each in self.results if each["method"] == "rule")

    @property
    def perfect(self) -> Result:
        return next(each for each in self.results if each["method"] == "perfect")

    @property
    def baseline(self) -> Result:
        return min(self.rule, *filter(is_papers_baseline, self.results), key=self.rank)

    @property
    def best(self) -> Result:
        """The best run that plans."""
        return min((each for each in self.results if each["control"]), key=self.rank)


def fields_of(results: Sequence[Result], days: int) -> list[Field]:
    """A field for each value of a sweep, or just one. That with the best run comes first."""
    swept = [each["sweep"] for each in results]
    distinct = [each for k, each in enumerate(swept) if each not in swept[:k]]
    whole = [each for each in distinct if not any(_within(each, more) and each != more for more in distinct)]
    fields = []
    for values in whole:
        own = [each for each in results if _within(each["sweep"], values)]
        fields.append(Field(values, own, passed_over(own, days)))
    failing = passed_over(results, days)

    def ranks(field: Field) -> list[tuple]:
        real = (each for each in field.results if each is not field.perfect)
        return sorted((each["name"] in failing, *field.rank(each)) for each in real)

    return sorted(fields, key=ranks)


def _within(values: Mapping[str, Any], more: Mapping[str, Any]) -> bool:
    return all(key in more and more[key] == value for key, value in values.items())
