"""The plant's physics and bill a second time, from a site's tables and the columns of a schedule alone."""

import math
from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd
from scipy.linalg import expm

from tests.optimization.synthetic import ZONE

TOLERANCE = 2e-5
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
KINDS = "source demand deferrable thermal storage vehicle inverter converter market connection".split()  # noqa: SIM905


def audit(tables, flows, series, reserves=True):
    """Assert every balance and limit from the initial state on, and return the bill.

    Without `reserves`, a store may sink below `min_kwh`: a real day can leave nothing to charge it with.
    What is only penalised, such as comfort, is not asserted.
    """
    books = _Books(flows, series, reserves)
    for kind in KINDS:
        for name, table in tables.get(kind, {}).items():
            getattr(books, kind)(name, table)
    books.origins(tables)
    for carrier, net_kw in books.net_kw.items():
        missed_kw = flows.get(f"{carrier}.unserved_kw", 0) - flows.get(f"{carrier}.spilled_kw", 0)
        _equal(net_kw + missed_kw, 0, f"the balance of {carrier}")
    return books.bill


def is_balanced(flows):
    return not any(column.endswith(("unserved_kw", "spilled_kw")) for column in flows)


def _within(values, low, high, what):
    excess = np.maximum(low - np.asarray(values), np.asarray(values) - high)
    assert excess.max() <= TOLERANCE, f"{what} is off by {excess.max():g} in step {excess.argmax()}"


def _equal(values, expected, what):
    _within(values, expected, expected, what)


def _is_timed(value):
    return isinstance(value, dict)


class _Books:
    def __init__(self, flows, series, reserves):
        self.flows, self.series, self.reserves = flows, series, reserves
        self.local = flows.index.tz_convert(ZONE)
        self.hours = (flows.index[1] - flows.index[0]) / pd.Timedelta("1h")
        minutes = np.arange(round(60 * self.hours) * len(flows))
        self.minutes = (flows.index[0] + pd.to_timedelta(minutes, "min")).tz_convert(ZONE)
        self.net_kw, self.import_kw, self.bill = defaultdict(float), {}, 0.0

    def column(self, name, key):
        return self.flows[f"{name}.{key}"].to_numpy()

    def inside(self, period):
        """Minute by minute. No day of these tests is a holiday."""
        start, stop, clock = (
            period.get("from", "00:00"),
            period.get("to", "00:00"),
            self.minutes.strftime("%H:%M"),
        )
        began = self.minutes - pd.to_timedelta(1 * (clock < start), "D")
        inside = (clock >= start) & (clock < stop) if start < stop else (clock >= start) | (clock < stop)
        inside &= np.isin(np.take(WEEKDAYS, began.day_of_week), period.get("days", WEEKDAYS))
        dates = began.strftime("%Y-%m-%d")
        inside &= (dates >= period.get("first", "0")) & (dates <= period.get("last", "9"))
        inside &= np.isin(self.minutes.month, period.get("months", range(13))) & (not period.get("holidays"))
        return inside.reshape(len(self.flows), -1)

    def limit(self, table, key, default=math.inf):
        return self.value(table.get(key, default), np.min)

    def value(self, value, over_step=np.mean):
        if isinstance(value, dict) and "carnot" in value:
            sink = self.value(value["sink_c"])
            return value["carnot"] * (sink + 273.15) / (sink - self.value(value["source_c"]))
        if isinstance(value, dict):
            added = np.full((len(self.flows), 1), value.get("add", 0))
            for period in value.get("periods", []):
                added = np.where(self.inside(period), period["value"], added)
            return value.get("factor", 1) * self.value(value.get("series", 0)) + over_step(added, axis=1)
        if isinstance(value, str):
            return np.asarray(self.series[value], float)[: len(self.flows)]
        return np.full(len(self.flows), float(value))

    def pair(self, name, one, other, most_one, most_other):
        first, second = self.column(name, f"{one}_kw"), self.column(name, f"{other}_kw")
        _within(first, 0, most_one, f"{name}.{one}")
        _within(second, 0, most_other, f"{name}.{other}")
        _equal(np.minimum(first, second), 0, f"{name}'s {one} with {other}")
        return first, second

    def source(self, name, table):
        power, curtailed = self.value(table["power"]), self.column(name, "curtailed_kw")
        _within(curtailed, 0, power.clip(0) * table.get("curtailable", False), f"{name}.curtailed")
        _equal(self.column(name, "output_kw") + curtailed, power, f"{name}.output")
        self.net_kw[table["carrier"]] += power - curtailed

    def demand(self, name, table):
        _equal(self.column(name, "demand_kw"), self.value(table["power"]), f"{name}.demand")
        self.net_kw[table["carrier"]] -= self.value(table["power"])

    def storage(self, name, table, drawn_kwh=0, plugged=True):
        most = (np.where(plugged, self.limit(table, key), 0) for key in ("charge_kw", "discharge_kw"))
        charge, discharge = self.pair(name, "charge", "discharge", *most)
        least, energy = table.get("min_kwh", 0), self.column(name, "energy_kwh")
        least = least["add"] if isinstance(least, dict) else least
        before = np.append(table.get("initial_kwh", least), energy[:-1])
        _within(charge, table.get("min_charge_kw", 0) * (charge > TOLERANCE), math.inf, f"{name}'s least")
        if curve := table.get("charge_curve"):
            fill = (before + energy) / 2 / table["capacity_kwh"]
            _within(
                charge, 0, np.interp(fill, *zip(*map(dict.values, curve), strict=True)), f"{name}'s curve"
            )
        least *= table.get("grid_charging", True)
        stored = table.get("charge_efficiency", 1) * charge - discharge / table.get("discharge_efficiency", 1)
        kept = before * (1 - table.get("loss_per_hour", 0)) ** self.hours
        _equal(energy, kept + self.hours * stored - drawn_kwh, f"{name}.energy")
        _within(
            energy, least * self.reserves * (before[0] >= least), table["capacity_kwh"], f"{name}'s level"
        )
        self.net_kw[table["carrier"]] += discharge - charge
        self.bill += table.get("wear_cost", 0) * self.hours * (charge + discharge).sum()

    def vehicle(self, name, table):
        away = np.zeros(len(self.flows), bool)
        for trip in table["trips"]:
            leaves, back = np.ravel(trip["depart"])[0], np.ravel(trip["arrive"])[-1]
            clock = self.local.strftime("%H:%M")
            today = [WEEKDAYS[day] in trip.get("days", WEEKDAYS) for day in self.local.day_of_week]
            away |= (clock >= leaves) & (clock < back) & np.array(today)
        if "plugged" in table:
            away = self.value(table["plugged"]) < 0.5
        drawn_kwh = self.column(name, "trip_kwh") - self.column(name, "short_kwh")
        self.storage(name, {"discharge_kw": 0, **table}, drawn_kwh, ~away)

    def inverter(self, name, table):
        to_ac, to_dc = self.pair(name, "to_ac", "to_dc", *[self.limit(table, "max_kw")] * 2)
        self.net_kw[table["ac"]] += to_ac - to_dc
        self.net_kw[table["dc"]] += to_dc * table["efficiency"] - to_ac / table["efficiency"]

    def thermal(self, name, table):
        heat, sign = self.column(name, "heat_kw"), -1 if table.get("cooling") else 1
        _within(heat, 0, self.limit(table, "max_kw"), f"{name}.heat")
        loss, ambient = table.get("loss_kw_per_k", 0), self.value(table.get("ambient_c", 0))
        inflow_kw = sign * heat + self.value(table.get("gains_kw", 0)) + loss * ambient
        (kept, gain), _ = expm(self.hours / table["capacity_kwh_per_k"] * np.array([[-loss, 1], [0, 0]]))
        temperature = self.column(name, "temperature_c")
        before = np.append(table.get("initial_c", table["min_c" if sign > 0 else "max_c"]), temperature[:-1])
        _equal(temperature, kept * before + gain * inflow_kw, f"{name}.temperature")
        self.net_kw[table["carrier"]] -= heat

    def deferrable(self, name, table):
        demand, is_open = self.column(name, "demand_kw"), self.inside(table).all(axis=1)
        _within(demand, 0, np.where(is_open, table.get("max_kw", math.inf), 0), f"{name}.demand")
        opens = is_open & (~np.append(False, is_open[:-1]) | (self.local.strftime("%H:%M") == table["from"]))
        for window in np.split(demand, np.flatnonzero(opens))[1:]:
            if len(running := np.flatnonzero(window > TOLERANCE)):
                self.one_run(name, table, window[running[0] :], window[running[0] : running[-1] + 1])
        self.net_kw[table["carrier"]] -= demand

    def one_run(self, name, table, from_start, run):
        if "profile_kw" in table:
            seconds = np.repeat(table["profile_kw"], pd.Timedelta(table["profile_step"]).seconds)
            seconds = np.pad(seconds, (0, round(3600 * self.hours) * len(from_start)))
            by_step = seconds[: round(3600 * self.hours) * len(from_start)].reshape(len(from_start), -1)
            return _equal(from_start, by_step.mean(axis=1), f"{name}'s profile")
        unbroken, left_kwh = table.get("interruptible") is False, table["energy_kwh"] - self.hours * run.sum()
        assert left_kwh > -TOLERANCE and (left_kwh < TOLERANCE or not unbroken or len(run) == len(from_start))
        least = table.get("min_kw", unbroken * table["max_kw"]) * (unbroken | (run > TOLERANCE))
        least[-1] *= left_kwh > TOLERANCE  # it may finish within a step
        return _within(run, least, math.inf, f"{name}'s run")

    def origins(self, tables):
        """Over both sides of an inverter, and without its losses: a check that is necessary, and no more."""
        electric = ("power", "dc")
        stores = {**tables.get("storage", {}), **tables.get("vehicle", {})}
        stores = {name: each for name, each in stores.items() if each["carrier"] in electric}
        generated = sum(self.column(name, "output_kw").clip(0) for name in tables.get("source", {}))
        generated += self.flows.get("chp.power_kw", 0) + (
            -self.flows.get("works.demand_kw", np.zeros(1))
        ).clip(0)
        if own := [name for name, each in stores.items() if each.get("grid_charging") is False]:
            _within(sum(self.column(name, "charge_kw") for name in own), 0, generated, "grid charging")
        if len(free := [name for name, each in stores.items() if each.get("grid_export", True)]) < len(
            stores
        ):
            exported = -sum(kw for name, kw in self.import_kw.items() if name != "gas")
            most_kw = generated + sum(self.column(name, "discharge_kw") for name in free)
            _within(exported, -math.inf, most_kw, "export")
        if {"charger", "feeder"} <= tables.get("converter", {}).keys():
            _equal(
                np.minimum(*(self.column(each, "input_kw") for each in ("charger", "feeder"))), 0, "a loop"
            )

    def converter(self, name, table):
        taken = self.column(name, "input_kw")
        on = self.column(name, "on") if f"{name}.on" in self.flows else None
        if curve := table.get("curve"):
            inputs = [point["input"] for point in curve]
            least, most = inputs[0], inputs[-1]
            outputs = {
                carrier: np.interp(taken, inputs, [point[carrier] for point in curve]) * (taken > TOLERANCE)
                for carrier in curve[0].keys() - {"input"}
            }
        else:
            rates = {"input": 1.0} | {key: self.value(each) for key, each in table["outputs"].items()}
            least, most = (
                0,
                np.min([self.limit(table["max_kw"], k) / rates.get(k, 1) for k in table["max_kw"]], axis=0),
            )
            outputs = {carrier: rates[carrier] * taken for carrier in table["outputs"]}
        least = np.maximum(least, table.get("min_load", 0) * most)
        stopped = np.zeros(len(taken), bool)
        for outage in table.get("outages", []):
            start, stop = (pd.Timestamp(outage[key], tz=ZONE) for key in ("from", "to"))
            stopped |= (self.local >= start) & (self.local < stop)
        running = ~stopped * (1 if on is None else on)
        _within(taken, least * running, most * running, f"{name}.input")
        for carrier, output in outputs.items():
            _equal(self.column(name, f"{carrier}_kw"), output, f"{name}.{carrier}")
            self.net_kw[carrier] += output
        self.net_kw[table["input"]] -= taken
        switched = np.zeros(len(taken)) if on is None else np.diff(on, prepend=0)
        if "ramp_kw_per_hour" in table and not any(map(_is_timed, table.get("max_kw", {}).values())):
            ramp = np.maximum(table["ramp_kw_per_hour"] * self.hours, least * np.abs(switched))
            _within(np.diff(taken, prepend=0), np.where(stopped, -math.inf, -ramp), ramp, f"{name}'s ramp")
        if on is not None:
            _equal(on, on.round() * ~stopped, f"{name}.on")
            up, down = (
                pd.Timedelta(table.get(key, "0h")) / pd.Timedelta("1h") for key in ("min_up", "min_down")
            )
            assert keeps_run_times(on.round(), up / self.hours, down / self.hours, stopped), f"{name}: {on}"
            self.bill += table.get("start_cost", 0) * (switched > 0.5).sum()

    def market(self, name, table):
        most = [self.limit(table, f"{key}_kw") if key in table else 0 for key in ("buy", "sell")]
        buy, sell = self.pair(name, "buy", "sell", *most)
        paid = buy * self.value(table.get("buy", 0)) - sell * self.value(table.get("sell", 0))
        net = buy - sell
        if table.get("settlement") == "committed":
            short, surplus = self.pair(name, "shortfall", "surplus", math.inf, math.inf)
            paid += short * self.value(table["shortfall"]) - surplus * self.value(table["surplus"])
            net = net + short - surplus
        self.meter(name, table, net, *most)
        self.import_kw[name] = net
        self.net_kw[table["carrier"]] += net
        self.bill += self.hours * paid.sum()

    def connection(self, name, table):
        net = sum(self.import_kw[market] for market in table["markets"])
        self.meter(name, table, net, self.limit(table, "buy_kw"), self.limit(table, "sell_kw"))

    def meter(self, name, table, import_kw, buy_kw, sell_kw):
        _within(import_kw, -sell_kw, buy_kw, f"{name}'s import")
        self.bill += table.get("standing_charge", 0) * self.hours * len(import_kw) / 24
        for peak in [{"charge": table.get("peak_charge", 0)}, *table.get("peaks", [])]:
            counted = pd.Series(import_kw.clip(0) * self.inside(peak).any(axis=1), self.local)
            block = pd.Timedelta(peak.get("average", f"{self.hours}h"))
            means = counted.resample(block).sum() * (pd.Timedelta(hours=self.hours) / block)
            days = means.resample("D").max()
            for _, bill in days.groupby(days.index.year if peak.get("per") == "year" else days.index.month):
                mean_kw = bill.nlargest(peak.get("highest", 1)).sum() / peak.get("highest", 1)
                self.bill += peak["charge"] * max(mean_kw, peak.get("floor_kw", 0))


def keeps_run_times(on, up_steps, down_steps, stopped):
    """For a unit that has long been off. An outage may cut a run short, and so may the horizon."""
    end = 0
    for running, steps in groupby(on):
        start, end = end, end + len(list(steps))
        if end < len(on) and running and end - start < up_steps and not stopped[end]:
            return False
        if end < len(on) and not running and start > 0 and end - start < down_steps:
            return False
    return True
