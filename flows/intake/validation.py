"""Running a suite, and turning what it finds into a verdict on each row."""

import logging
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation import Expectation

from ...schemas.errors import VrpmdError

# Great Expectations keeps its current context in a global.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class RowVerdicts:
    failures: pd.DataFrame  # reason and detail of each failing row, indexed and sorted by row
    expectations: list[dict[str, Any]]  # table, expectation, column, failed_rows


def judge(frame: pd.DataFrame, name: str, suite: Iterable[Expectation]) -> RowVerdicts:
    """Each failing row gets the reason of the first expectation it fails. One that crashes is an error."""
    expectations = list(suite)
    failed_rows = _run(frame, name, expectations)
    first: dict[int, dict[str, Any]] = {}
    for expectation, rows in zip(expectations, failed_rows, strict=True):
        for row in rows:
            first.setdefault(row, expectation.meta or {})
    rows = sorted(first)
    records = frame.loc[rows].to_dict("records")
    failures = {
        "reason": [first[row]["reason"] for row in rows],
        "detail": [
            first[row]["detail"].format_map(record) for row, record in zip(rows, records, strict=True)
        ],
    }
    summary = [
        {
            "table": name,
            "expectation": each.expectation_type,
            "column": each.configuration.kwargs["column"],
            "failed_rows": len(found),
        }
        for each, found in zip(expectations, failed_rows, strict=True)
    ]
    return RowVerdicts(pd.DataFrame(failures, index=pd.Index(rows, dtype="int64"), dtype="str"), summary)


def _run(frame: pd.DataFrame, name: str, expectations: list[Expectation]) -> list[list[int]]:
    """The rows that fail each expectation."""
    for talker in (gx.__name__, ProgressBarsConfig.__module__):  # the second sets its own level
        logging.getLogger(talker).setLevel(logging.WARNING)
    for position, expectation in enumerate(expectations):  # results come back in another order
        expectation.meta = {**(expectation.meta or {}), "position": position}
    with _ONE_AT_A_TIME:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas(name).add_dataframe_asset(name)
        batch = asset.add_batch_definition_whole_dataframe(name).get_batch({"dataframe": frame})
        outcome = batch.validate(
            gx.ExpectationSuite(name, expectations),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
    results = {
        each.expectation_config.meta["position"]: each for each in outcome.results if each.expectation_config
    }
    failed_rows = []
    for position, expectation in enumerate(expectations):
        result = results.get(position)
        rows = result.result.get("unexpected_index_list") if result is not None else None
        if result is None or rows is None or bool(rows) == result.success:
            column = expectation.configuration.kwargs["column"]
            raise VrpmdError(
                f"The {name} could not be validated: {expectation.expectation_type} on {column} crashed "
                f"({_cause(result.exception_info if result is not None else {})}). Nothing was planned."
            )
        failed_rows.append([int(row) for row in rows])
    return failed_rows


def _cause(report: Any) -> str:
    reports = [report] if "exception_message" in report else report.values()
    return "; ".join({str(each["exception_message"]) for each in reports}) or "no result"
