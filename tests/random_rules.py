"""Draws the rules of the plant floor and between plants into the tables of a synthetic network.

Each function amends the finished tables, so a network is the same but for the rule. Unless `inflows` is
drawn, hard limits leave room for all that the tables bring, so that doing nothing is a valid plan.
"""

WORKDAYS = "Mon|Tue|Wed|Thu|Fri"
_EVERY_DAY = WORKDAYS + "|Sat|Sun"


def _some(g, rows, chance=0.6):
    """At least one, if there is any."""
    rows = list(rows)
    return [row for row in rows if g.rng.random() < chance] or g.rng.sample(rows, min(1, len(rows)))


def _lines(g, role):
    return [row for row in g.tables["bom"] if row["role"] == role]


def _row(g, table, name):
    return next(row for row in g.tables[table] if row[table.removesuffix("s")] == name)


def shifts(g):
    patterns = [("06:00", "22:00"), ("08:00", "16:30"), ("22:00", "14:00"), ("06:00", "06:00")]
    for name in ("days", "other"):
        opens, closes = g.choice(patterns, [("00:00", "22:00"), ("00:00", "23:00"), ("22:00", "01:00")])
        days = g.choice([WORKDAYS, _EVERY_DAY, "Mon|Tue|Thu|Fri|Sat"], [_EVERY_DAY])
        g.add("shifts", calendar=name, days=days, to=closes, **{"from": opens})
        if g.rng.random() < 0.5:
            cells = {"from": g.choice(["08:00"], ["01:00"]), "to": "14:00"}
            g.add("shifts", calendar=name, days="Sat|Sun", overtime_cost=g.number((1, 9), (1, 9)), **cells)
    for name in _some(g, ("days", "other"), 0.3):
        start = g.number((-30, 250), (0, g.horizon))
        g.add("holidays", calendar=name, start=start, end=start + g.number((5, 40), (1, 1)))
    if g.rng.random() < 0.4:
        g.add("plants", plant=next(iter(g.plants)), calendar="days")
    for row in _some(g, g.tables["facilities"]):
        row["calendar"] = g.choice(["days", "days", "other"])


def no_pause(g):
    if not g.tables["shifts"]:
        shifts(g)
    for row in _some(g, g.tables["routings"], 0.5):
        row["can_pause"] = False


def batch_sizes(g):
    for row in _some(g, g.tables["routings"], 0.7):
        row["min_batch_size"] = g.choice([0, 0.3 * row["batch_size"], 0.8 * row["batch_size"]], [0, 1])
    for row in g.tables["fixed"]:
        if not g.tiny and g.rng.random() < 0.5:
            row["batch_size"] = 0.6 * _row(g, "routings", row["routing"])["batch_size"]


def unit_times(g):
    for row in _some(g, g.tables["routings"]):
        row["unit_time"] = g.choice([0.05, 0.25], [1])


def unit_costs(g):
    for row in _some(g, g.tables["routings"]):
        row["unit_cost"] = g.number((1, 9), (5, 15)) / 5


def max_idle(g):
    for row in _some(g, g.tables["routings"], 0.8):
        row["max_idle"] = g.choice([0, 4, 30], [0, 1])


def validity(g):
    for row in _some(g, g.tables["routings"], 0.5):
        if g.rng.random() < 0.6:
            row["valid_from"] = g.number((0, 150), (1, 2))
        if "valid_from" not in row or g.rng.random() < 0.5:
            row["valid_until"] = g.number((160, 380), (3, g.horizon))


def stays(g):
    drawn = {row["product"] for row in _lines(g, "input")}
    for row in _some(
        g, [row for row in _lines(g, "output") if row["product"] in drawn] or _lines(g, "output"), 0.5
    ):
        row["stays"] = True


def release(g):
    for row in _some(g, (row for row in _lines(g, "output") if not row.get("stays"))):
        row["release_time"] = g.number((1, 30), (1, 1))


def startup_losses(g):
    for row in _some(g, _lines(g, "input")):
        row["startup_loss"] = g.number((1, 6), (1, 1))


def recycles(g):
    """A process draws a little of its own output, or gives back a part of an input."""
    if (inputs := _lines(g, "input")) and g.rng.random() < 0.5:
        used = g.rng.choice([row for row in inputs if row["product"] in g.made] or inputs)
        if used["product"] in g.made:
            cells = {"process": used["process"], "product": used["product"], "fraction": used["fraction"] / 2}
            g.add("bom", **cells, role="output", recycle=True)
            return
    made = g.rng.choice(_lines(g, "output"))
    cells = {"process": made["process"], "product": made["product"], "fraction": g.choice([0.1], [0.5])}
    g.add("bom", **cells, role="input", recycle=True)
    product = _row(g, "products", made["product"])
    product["initial_stock"] = product.get("initial_stock", 0) + g.number((3, 10), (1, 1))


def forbidden(g):
    if not g.tables["changeovers"]:
        for row in g.tables["facilities"]:
            row["matrix"] = "allergen"
        for process in dict.fromkeys(row["process"] for row in g.tables["bom"]):
            g.add("families", process=process, matrix="allergen", family=g.choice("xyz"))
        for old, new in ("xy", "yz", "zx", "**"):
            g.add("changeovers", matrix="allergen", time=g.number((0, 4), (0, 1)), **{"from": old, "to": new})
    for row in _some(g, g.tables["changeovers"], 0.3):
        row["forbidden"] = True


def setup_crews(g):
    g.add("resources", resource="cleaner", capacity=1)
    for row in _some(g, g.tables["routings"], 0.8):
        g.add("resource_use", routing=row["routing"], resource="cleaner", amount=1, during="setup")
        row.setdefault("setup_time", 1)
    for row in g.tables["resource_use"]:
        row.setdefault("during", g.choice(["run", "all"]))


def min_life(g):
    for row in _some(g, g.tables["demands"]):
        product = _row(g, "products", row["product"])
        if "shelf_life" not in product:
            g.perish(product)
        row["min_life"] = g.choice([0.3, 0.7], [1]) * product["shelf_life"] - g.tiny


def complete(g):
    for row in _some(g, g.tables["demands"]):
        row["complete"] = True


def priorities(g):
    for row in _some(g, g.tables["demands"]):
        row["priority"] = g.rng.randint(1, 4)
        del row["late_cost"]


def netting(g):
    g.tables["settings"]["forecast_window"] = g.choice([48, 168], [2])
    for row in _some(g, g.tables["demands"]):
        forecast = {key: cell for key, cell in row.items() if key not in ("deadline", "promised")}
        forecast |= {
            "demand": f"F{row['demand']}",
            "kind": "forecast",
            "quantity": g.number((10, 70), (1, 3)),
        }
        g.add("demands", **forecast | {"due": row["due"] - g.number((0, 60), (0, 1))})


def cover(g):
    for row in _some(g, g.tables["products"]):
        row |= {"safety_days": g.choice([1, 3], [1 / 12]), "deficit_cost": g.number((1, 9), (40, 160)) / 20}


def sites(g):
    """Each such product has lanes between the plants and to a depot, most of them."""
    places = [*g.plants, "depot"]
    for product in _some(g, g.tables["products"], 0.7):
        name, home = product["product"], g.choice(places)
        cells = {
            key: product.pop(key)
            for key in ("initial_stock", "safety_stock", "safety_days", "store")
            if key in product
        }
        g.add("stocks", product=name, site=home, **cells)
        g.add(
            "stocks",
            product=name,
            site=g.choice([at for at in places if at != home]),
            holding_cost=g.choice([0.03], [1]),
        )
        for table in ("demands", "receipts", "targets", "lots"):
            for row in (row for row in g.tables[table] if row["product"] == name):
                row["site"] = home if table == "lots" else g.choice(places)
        for old, new in _some(g, ((old, new) for old in places for new in places if old != new), 0.7):
            g.add(
                "lanes",
                lane=f"{name} {old}>{new}",
                product=name,
                **{"from": old, "to": new},
                time=g.number((2, 40), (1, 2)),
                unit_cost=g.number((0, 5), (0, 10)) / 10,
                trip_cost=g.number((0, 40), (0, 4)),
                load=g.choice([0, 12, 40], [0, 1, 2]),
                start_days=g.choice(["", "", WORKDAYS, "Tue|Sat"]),
            )


def suppliers(g):
    """Of raw materials, and now and then of what can be made too."""
    sited = {row["product"] for row in g.tables["stocks"]}
    for product in _some(g, g.raws, 0.7) + [name for name in g.made if g.rng.random() < 0.25]:
        for supplier in _some(g, ("near", "far")):
            row = g.add("suppliers", supplier=supplier, product=product, lead_time=g.number((0, 100), (0, 2)))
            row |= {"unit_cost": g.number((0, 6), (0, 3)), "order_cost": g.number((0, 40), (0, 4))}
            row |= {"min_quantity": g.choice([0, 25], [0, 2]), "multiple": g.choice([0, 0, 8], [0, 1, 2])}
            row["delivery_days"] = g.choice(["", "", WORKDAYS, "Tue|Sat"])
            row["site"] = g.choice(["", *g.plants]) if product in sited else ""


def working_days(g):
    if not g.tables["suppliers"]:
        suppliers(g)
    g.add("shifts", calendar="office", days=WORKDAYS, to="17:00", **{"from": "08:00"})
    for row in _some(g, g.tables["suppliers"]):
        row["calendar"] = "office"


def fixed_supplies(g):
    """A purchase order, and a shipment that is late and short, of stock that arrives aged just for it."""
    if not g.tables["lanes"]:
        sites(g)
    if not g.tables["suppliers"]:
        suppliers(g)
    lane, offer = g.rng.choice(g.tables["lanes"]), g.rng.choice(g.tables["suppliers"])
    hour, quantity = g.number((0, 200), (0, 1)), g.number((5, 30), (2, 2))
    cells = {"product": lane["product"], "site": lane["from"], "quantity": quantity}
    g.add("receipts", **cells, time=hour, aged_from=hour - g.number((0, 15), (0, 1)))
    row = g.add("fixed_shipments", shipment="S0001", lane=lane["lane"], departure=hour, quantity=quantity)
    if g.rng.random() < 0.5:
        row |= {"arrival": hour + lane["time"] + g.number((1, 30), (1, 1)), "received": quantity / 2}
    is_sited = any(stock["product"] == offer["product"] for stock in g.tables["stocks"])
    cells = {
        "supplier": offer["supplier"],
        "product": offer["product"],
        "quantity": g.number((5, 30), (1, 2)),
    }
    site = offer["site"] or next(iter(g.plants)) if is_sited else ""
    g.add("fixed_purchases", purchase="P0001", **cells, site=site, arrival=g.number((0, 200), (0, 3)))


def _stocks(g):
    """The rows that may have a limit or a store, each with no less than the tables bring there."""
    sited = {row["product"] for row in g.tables["stocks"]}
    for row in [row for row in g.tables["products"] if row["product"] not in sited] + g.tables["stocks"]:
        arrivals = g.tables["receipts"] + g.tables["fixed_purchases"]
        brought = sum(other["quantity"] for other in arrivals if other["product"] == row["product"])
        for fixed in g.tables["fixed"]:
            routing = _row(g, "routings", fixed["routing"])
            lines = [
                r
                for r in _lines(g, "output")
                if (r["process"], r["product"]) == (routing["process"], row["product"])
            ]
            brought += fixed["batches"] * routing["batch_size"] * sum(line["fraction"] for line in lines)
        yield row, row.get("initial_stock", 0) + (0 if "inflows" in g.features else brought)


def max_stock(g):
    for row, brought in _some(g, _stocks(g), 0.5):
        row["max_stock"] = brought + g.choice([0, 15, 40], [0, 1, 2])


def _room(g, row, brought):
    return brought * _row(g, "products", row["product"]).get("space", 1)


def hard_stores(g):
    members = _some(g, _stocks(g), 0.5)
    g.add("stores", store="silo", capacity=sum(_room(g, *m) for m in members) + g.number((10, 60), (1, 2)))
    for row, _ in members:
        row["store"] = "silo"


def tanks(g):
    members, capacity = _some(g, _stocks(g), 0.5), g.number((15, 50), (1, 2))
    needed = sum(-int(-_room(g, *member) // capacity) for member in members)
    price = g.choice([None, None, g.number((1, 5), (1, 5))])
    g.add("stores", store="farm", capacity=capacity, tanks=needed + g.rng.randint(1, 2), overflow_cost=price)
    for row, _ in members:
        row["store"] = "farm"


def inflows(g):
    """Receipts that the plan must draw off, or the stock passes its limit. No plan need be valid."""
    row, brought = g.rng.choice(list(_stocks(g)))
    row["max_stock"] = brought + (quantity := g.number((10, 30), (1, 2)))
    for time in g.rng.sample(range(1, g.horizon), 2):
        g.add("receipts", product=row["product"], site=row.get("site", ""), quantity=quantity, time=time)


_FLOOR = (
    shifts, no_pause, batch_sizes, unit_times, unit_costs, max_idle, validity, stays, release, startup_losses,
    recycles, forbidden, setup_crews, min_life, priorities,
)  # fmt: skip
_SUPPLY = (complete, netting, cover, sites, suppliers, working_days, fixed_supplies)
_STORAGE = (max_stock, hard_stores, tanks)
FLOOR_RULES = tuple(rule.__name__ for rule in _FLOOR + _STORAGE)
SUPPLY_RULES = tuple(rule.__name__ for rule in _SUPPLY)
NEW_RULES = FLOOR_RULES + SUPPLY_RULES


def draw_rules(generator):
    for rule in (*_FLOOR, *_SUPPLY, *_STORAGE, inflows):
        if rule.__name__ in generator.features:
            rule(generator)
