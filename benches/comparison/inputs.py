"""Seeded inputs of three shapes: dense with tags, dense with attributes, and mostly text."""

import random
from collections.abc import Callable, Iterator
from pathlib import Path

WORDS = ["the", "of", "river", "bridge", "was", "built", "café", "in", "stone", "&lt;ref&gt;", "&quot;old&quot;", "and"]
COMMONNESS = [30, 20, 5, 5, 10, 5, 1, 15, 5, 1, 1, 15]
DISTINCT_RECORDS = 5000


def event(dice: random.Random, number: int) -> str:
    level, status = dice.choices([("ERROR", 500), ("WARN", 404), ("INFO", 200)], [2, 8, 90])[0]
    return (
        f'<event id="{number}" level="{level}"><request method="GET"><path>/items/{dice.randrange(10**5)}</path>'
        f"<client>192.0.2.{dice.randrange(255)}</client></request><status>{status}</status>"
        f"<ms>{dice.randrange(2000)}</ms><trace>{dice.getrandbits(64):016x}</trace></event>\n"
    )


def place(dice: random.Random, number: int) -> str:
    tags = dice.sample([("amenity", "cafe"), ("name", "Old Mill"), ("level", "1"), ("fee", "no")], dice.randrange(3))
    return (
        f' <place id="{number}" version="{dice.randrange(1, 9)}" time="2025-03-{dice.randrange(10, 29)}T08:15:00Z"'
        f' lat="{dice.uniform(50, 51):.7f}" lon="{dice.uniform(4, 5):.7f}">\n'
        + "".join(f'  <tag k="{key}" v="{value}"/>\n' for key, value in tags)
        + " </place>\n"
    )


def page(dice: random.Random, number: int) -> str:
    text = " ".join(dice.choices(WORDS, COMMONNESS, k=dice.randrange(50, 2000)))
    rare = " viaduct" if dice.random() < 0.02 else ""
    return f"<page>\n <id>{number}</id>\n <title>Page {number}</title>\n <text>{text}{rare}</text>\n</page>\n"


SHAPES: dict[str, tuple[Callable[[random.Random, int], str], list[str]]] = {
    "log": (event, ["count(//event[@level='ERROR'])", "/log/event[status='500']/request/path/text()"]),
    "map": (place, ["count(/map/place[@lat>50.9])", "count(/map/place[tag[@k='amenity' and @v='cafe']])"]),
    "wiki": (page, ["/wiki/page/id/text()", "/wiki/page[contains(text,'viaduct')]/id/text()"]),
}


def generate(folder: Path, megabytes: int) -> Iterator[tuple[Path, str]]:
    """Each input with each of its queries. An input is deleted when the next is wanted."""
    for name, (record, queries) in SHAPES.items():
        dice, path = random.Random(1), folder / f"{name}.xml"
        records = [record(dice, number).encode() for number in range(DISTINCT_RECORDS)]
        with path.open("wb") as file:
            file.write(f"<{name}>\n".encode())
            while file.tell() < megabytes * 10**6:
                file.write(b"".join(dice.choices(records, k=100)))
            file.write(f"</{name}>\n".encode())
        yield from ((path, query) for query in queries)
        path.unlink()
