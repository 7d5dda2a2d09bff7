"""Seeded plants that draw every component and every key, as the tables of a site file with their series."""

import math

import numpy as np

from tests.optimization.synthetic import HEAT, MONDAY, POWER, learnt, random_site

_SWITCHING = ("min_load", "start_cost", "min_up", "min_down", "curve")


def random_plant(seed, steps=8, step_hours=1.0, on_off=True):
    """`random_site`, and what homes and depots have. It starts on `MONDAY`, and takes at least six steps.

    Most such plants have a feasible plan. Without `on_off`, none has a switch.
    """
    tables, series = random_site(seed, steps, step_hours)
    draw = _Draw(seed, steps, step_hours, on_off, tables, series)
    for add in (draw.inverter, draw.stores, draw.loads, draw.rooms, draw.converters, draw.tariffs):
        add()
    return {kind: units for kind, units in tables.items() if units}, series


class _Draw:
    def __init__(self, seed, steps, step_hours, on_off, tables, series):
        self.random = np.random.default_rng([seed, 1])
        self.seed, self.steps, self.hours, self.on_off = seed, steps, step_hours, on_off
        self.tables, self.series = tables, series
        self.day_steps = min(steps, round(24 / step_hours))

    def between(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def maybe(self, probability, **keys):
        return keys if self.chance(probability) else {}

    def clock(self, step):
        minutes = round(60 * step * self.hours) % 1440
        return f"{minutes // 60:02d}:{minutes % 60:02d}"

    def period(self, **keys):
        """Some steps of the first day, now and then with a part of one."""
        first = int(self.random.integers(1, self.day_steps - 1))
        stop = self.random.integers(first + 1, self.day_steps) + self.chance(0.3) / 3
        return {
            "from": self.clock(first),
            "to": self.clock(stop),
            **self.maybe(0.2, days=["mon", "wed"], months=[6]),
            **self.maybe(0.2, first=str(MONDAY), last="2024-06-04", holidays=False),
            **keys,
        }

    def timed(self, usual, other):
        return {"add": usual, "periods": [self.period(value=other)]}

    def outdoors(self):
        spread = 2 * (self.seed % 3 == 0)
        self.series.setdefault("outdoors", learnt(self.random.uniform(-5, 12, self.steps), spread, self.seed))
        return "outdoors"

    def inverter(self):
        if not self.chance(0.4):
            return
        most_kw = self.timed(20, 8) if self.chance(0.2) else self.between(8, 25)
        hybrid = {"dc": "dc", "ac": "power", "max_kw": most_kw, "efficiency": self.between(0.9, 1)}
        loop = {
            name: {"input": origin, "outputs": {end: 0.95}, "max_kw": {"power": most_kw}}
            for name, origin, end in (("charger", "power", "dc"), ("feeder", "dc", "power"))
        }
        if self.chance(0.75):
            self.tables["inverter"] = {"hybrid": hybrid}
        else:
            self.tables["converter"] |= loop
        if self.chance(0.7):
            self.tables["source"]["roof"] |= {"carrier": "dc", "curtailable": True}
        if "battery" in self.tables["storage"] and self.chance(0.8):
            self.tables["storage"]["battery"]["carrier"] = "dc"

    def stores(self):
        for store in (*self.tables["storage"].values(), *self.tables.get("vehicle", {}).values()):
            if store["carrier"] == "heat":
                continue
            size, most_kw = store["capacity_kwh"], store.get("charge_kw", 10)
            curve = [{"fill": self.between(0.3, 0.8), "kw": most_kw}, {"fill": 1, "kw": most_kw / 5}]
            store |= (
                self.maybe(0.2 * ("final_kwh" not in store), grid_charging=False)
                | self.maybe(0.2, grid_export=False)
                | self.maybe(0.25, charge_curve=curve)
                | self.maybe(0.25 * self.on_off, min_charge_kw=round(most_kw / 3, 3))
                | self.maybe(0.2, min_kwh=self.timed(0, self.between(0, size / 2)))
                | self.maybe(0.15, charge_kw=self.timed(most_kw, 0))
                | self.maybe(0.15, discharge_kw=self.timed(5, 1))
            )
        for van in self.tables.get("vehicle", {}).values():
            van["trips"][0] |= self.maybe(0.4, ready_kwh=self.between(10, 22))
            van["trips"][0] |= {"days": ["mon", "tue", "wed", "fri"]} if self.seed % 5 == 0 else {}
            if self.chance(0.3):
                step = np.arange(self.steps) % round(24 / self.hours)
                at_home = ((step < 2) | (step >= 5)) & (self.random.random(self.steps) < 0.8)
                self.series["plug"], van["plugged"] = learnt(1.0 * at_home, 0), "plug"

    def loads(self):
        for name in ("washer", "pool")[: self.random.choice(3, p=[0.45, 0.4, 0.15])]:
            first = int(self.random.integers(self.day_steps - 4))
            stop = int(self.random.integers(first + 4, self.day_steps + 1 + (self.day_steps == self.steps)))
            most_kw = self.between(1, 6)
            free = {"energy_kwh": round(self.between(1, 3) * most_kw * self.hours, 3), "max_kw": most_kw}
            profile_kw = [most_kw, *(self.between(0, 3) * self.chance(0.6) for _ in range(3)), 0.5]
            forms = [
                free,
                free | {"min_kw": round(most_kw * self.between(0.3, 0.99), 3)},
                free | {"interruptible": False},
                free | {"interruptible": False, "min_kw": round(most_kw / 2, 3)},
                {"profile_kw": profile_kw, "profile_step": f"{math.ceil(1800 * self.hours)}s"},
            ]
            window = {"from": self.clock(first), "to": self.clock(stop), **self.maybe(0.2, days=["mon"])}
            form = forms[self.random.integers(len(forms)) * self.on_off]
            self.tables.setdefault("deferrable", {})[name] = {**POWER, **window, **form}

    def rooms(self):
        heat = HEAT if "halls" in self.tables["demand"] else POWER
        room = {
            **heat,
            "capacity_kwh_per_k": self.between(1, 6),
            "loss_kw_per_k": self.between(0.05, 0.3),
            "max_kw": self.between(6, 12),
            "min_c": self.timed(18, 20) if self.chance(0.4) else 19,
            "max_c": 23,
            "initial_c": self.between(18.5, 22),
            **self.maybe(0.3, gains_kw={"series": "pv", "factor": 0.02}),
        }
        tank = {
            **heat,
            "capacity_kwh_per_k": self.between(0.2, 0.6),
            "gains_kw": self.timed(-0.2, -self.between(1, 4)),
            "max_kw": 4,
            "min_c": 45,
            "max_c": self.timed(65, 55) if self.chance(0.3) else 60,
            **self.maybe(0.5, loss_kw_per_k=0.003, ambient_c=18),
        }
        freezer = {**POWER, "capacity_kwh_per_k": 1, "loss_kw_per_k": 0.03, "ambient_c": 20, "cooling": True}
        thermal = self.maybe(0.25, tank=tank) | self.maybe(
            0.1, freezer=freezer | {"min_c": -24, "max_c": -18}
        )
        if self.chance(0.3):
            thermal["room"] = room | {"ambient_c": self.outdoors()}
        self.tables["thermal"] = thermal

    def converters(self):
        converters = self.tables["converter"]
        if "pump" in converters and self.chance(0.5):
            converters["pump"]["outputs"] = {
                "heat": {"carnot": 0.45, "source_c": self.outdoors(), "sink_c": 45}
            }
            del self.series["cop"]
        if "pump" in converters and self.chance(0.3):
            converters["pump"]["max_kw"] = {"heat": self.timed(10, self.between(0, 6))}
        for unit in converters.values() if not self.on_off else ():
            if "curve" in unit:
                unit |= {"outputs": {"power": 0.33, "heat": 0.5}, "max_kw": {"input": 30}}
            for key in _SWITCHING:
                unit.pop(key, None)

    def tariffs(self):
        def peak():
            return {
                "charge": self.between(0.05, 1),
                **(self.period() if self.chance(0.3) else {}),
                **self.maybe(0.4, average=f"{2 * self.hours}h"),
                **self.maybe(0.4, highest=int(self.random.integers(2, 4))),
                **self.maybe(0.3, floor_kw=self.between(2, 12)),
                **self.maybe(0.2, per="year"),
            }

        for meter in (self.tables["market"]["grid"], *self.tables.get("connection", {}).values()):
            meter |= (
                self.maybe(0.35, peaks=[peak() for _ in range(self.random.integers(1, 3))])
                | self.maybe(0.3, standing_charge=self.between(0.2, 2))
                | self.maybe(0.15, buy_kw=self.timed(60, self.between(22, 30)))
                | self.maybe(0.15 * self.tables["source"]["roof"]["curtailable"], sell_kw=self.timed(40, 0))
            )
        self.tables["market"]["grid"]["buy"] |= self.maybe(0.3, periods=[self.period(value=0.15)])
