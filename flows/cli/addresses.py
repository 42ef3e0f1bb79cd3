"""vrpmd addresses"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ...schemas.parquet import to_parquet
from ..common.safe_csv import to_csv
from ..geo.addresses.osm import MAP_CREDIT, addresses_on
from . import options as opt
from .terminal.display import err

_WRITERS = {".csv": to_csv, ".parquet": to_parquet}


@opt.taking("json")
def addresses(
    extract: Annotated[Path, typer.Argument(metavar="MAP.osm.pbf", help="An OpenStreetMap extract.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file.")] = Path(
        "places.csv"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    **flags: Any,
) -> None:
    if output.suffix.lower() not in _WRITERS:
        raise InputError(f"--output {output} must end in .csv or .parquet.")
    if output.exists() and not force:
        raise InputError(f"{output} exists, and may hold rows of your own. Pass --force to replace it.")
    with err.status("Reading the map"):
        book = addresses_on(extract)
    if not (count := len(book.table)):
        raise InputError(f"{extract} has no house numbers with a street. Use a map that has address tags.")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_bytes(_WRITERS[output.suffix.lower()](book.table))
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror or error}.") from None
    if flags["json"]:
        facts = {"without_a_town": book.without_a_town, "left_out": book.left_out, "credit": MAP_CREDIT}
        opt.print_json({"file": str(output), "addresses": count, **facts})
        return
    print(f"Wrote {count:,} address(es) to {output}. Plan with --places {output}")
    for lacking, number in book.left_out.items():
        print(f"Left out, since the map gives no {lacking}: {number:,}.")
    if book.without_a_town:
        print(f"With no town on the map, so found only by orders that name none: {book.without_a_town:,}.")
    print(f"The addresses are {MAP_CREDIT}. Keep that credit with them.")
