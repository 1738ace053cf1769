"""A sortie's orders.jsonl: each order that came from the ground, and what came of it."""

import json
import os
from contextlib import suppress
from pathlib import Path

from ctaa_hil.json_model import JsonModel

ORDERS = "orders.jsonl"


class GivenOrder(JsonModel):
    number: int
    verb: str
    run: int  # that it applies to
    after_try: int  # the number of the newest run folder that held a try
    is_done: bool
    answer: str


def read_orders(sortie: Path) -> list[GivenOrder]:
    orders, path = [], sortie / ORDERS
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError):  # as a power cut may leave it
            orders.append(GivenOrder.model_validate_json(line))
    return orders


def append_order(sortie: Path, order: GivenOrder) -> None:
    """Its line begins with the line break, so that it cannot join one that was cut short."""
    with (sortie / ORDERS).open("a", encoding="utf-8") as file:
        file.write("\n" + json.dumps(order.as_json()))
        file.flush()
        os.fsync(file)


def latest_choices(orders: list[GivenOrder]) -> dict[int, GivenOrder]:
    """The last `skip` or `again` of each run, by its number."""
    return {each.run: each for each in orders if each.is_done and each.verb in ("skip", "again")}


def skips_in(orders: list[GivenOrder]) -> list[tuple[int, int]]:
    """Each is the number of the try that it came after, and that of its run."""
    return sorted(
        {(each.after_try, each.run) for each in orders if each.is_done and each.verb == "skip"}
    )
