"""Running Great Expectations: a verdict on each row, and the results as they are published."""

# pyright: reportPrivateImportUsage=false
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.core.batch import Batch
from great_expectations.data_context import EphemeralDataContext
from great_expectations.data_context.types import base
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import Expectation
from great_expectations.util import convert_to_json_serializable
from great_expectations.validator.validator import Validator

from ...schemas.errors import VrpmdError

VALIDATION_FILE = "validation.json"

_ROWS_KEPT = 20
_COUNTS = re.compile(r"(element|missing|unexpected)_(count|percent\w*)")
_COUNTING = re.compile("count|proportion")  # expectations whose observed value is no cell
_HARMLESS = re.compile(r"column\w*|type_\w*|mostly|strict_m..")


@dataclass(frozen=True)
class Outcome:
    """Of one expectation. One that crashed has not passed."""

    expectation: Expectation
    passed: bool
    found: Mapping[str, Any]  # Great Expectations' `result`, which quotes cells
    crash: str | None

    @property
    def rows(self) -> list[int]:
        return [int(row) for row in self.found.get("unexpected_index_list") or ()]

    def record(self, table: str) -> dict[str, Any]:
        """For `Day.validation`. `result` is in Great Expectations' form, with counts and rows but no cell."""
        config = self.expectation.configuration.to_json_dict()
        counts = {name: value for name, value in self.found.items() if _COUNTS.fullmatch(name)}
        if _COUNTING.search(self.expectation.expectation_type) and "observed_value" in self.found:
            counts["observed_value"] = self.found["observed_value"]
        result = {
            "success": self.passed,
            "expectation_config": {name: config[name] for name in ("type", "kwargs", "severity")},
            "result": counts | {"partial_unexpected_index_list": self.rows[:_ROWS_KEPT]},
            "exception_info": {
                "raised_exception": bool(self.crash),
                "exception_message": self.crash and "It could not be run.",  # the cause may quote a cell
                "exception_traceback": "",
            },
        }
        return {
            "table": table,
            "expectation": self.expectation.expectation_type,
            "column": getattr(self.expectation, "column", None),
            "failed_rows": len(self.rows),
            "result": convert_to_json_serializable(result),
        }


@dataclass(frozen=True)
class RowVerdicts:
    failures: pd.DataFrame  # reason and detail of each failing row, indexed and sorted by row
    expectations: list[dict[str, Any]]  # see Outcome.record


def judge(frame: pd.DataFrame, name: str, suite: Iterable[Expectation]) -> RowVerdicts:
    """Each failing row gets the reason of the first expectation it fails. One that crashes is an error."""
    # Saying only whether they pass takes a third of the time, and nearly all do.
    brief, first = run(frame, list(suite), "BOOLEAN_ONLY"), {}
    failed = iter(run(frame, [each.expectation for each in brief if not each.passed]))
    outcomes = [each if each.passed else next(failed) for each in brief]
    for outcome in outcomes:
        if outcome.crash or outcome.passed == bool(outcome.rows):
            config = outcome.expectation.configuration
            raise VrpmdError(
                f"The {name} could not be validated: {config.type} on {config.kwargs['column']} crashed "
                f"({outcome.crash or 'no result'}). Nothing was planned."
            )
        first = dict.fromkeys(outcome.rows, outcome.expectation.meta or {}) | first
    rows = sorted(first)
    cells = zip(rows, frame.loc[rows].to_dict("records"), strict=True)
    failures = [(first[row]["reason"], first[row]["detail"].format_map(record)) for row, record in cells]
    return RowVerdicts(
        pd.DataFrame(failures, pd.Index(rows, dtype="int64"), pd.Index(["reason", "detail"]), dtype="str"),
        [outcome.record(name) for outcome in outcomes],
    )


def run(frame: pd.DataFrame, expectations: Sequence[Expectation], detail: str = "COMPLETE") -> list[Outcome]:
    batch = Batch(data=frame)  # pyright: ignore[reportArgumentType]
    validator = Validator(PandasExecutionEngine(), data_context=_context(), batches=[batch])
    # Results come back in another order.
    configs = [each.copy(update={"meta": {"at": at}}).configuration for at, each in enumerate(expectations)]
    form = {"result_format": detail, "return_unexpected_index_query": False}
    results: list[Any] = validator.graph_validate(configs, {"result_format": form})
    by_position = {each.expectation_config.meta["at"]: each for each in results}
    return [
        Outcome(each, bool(result.success), result.result or {}, _crash(result.exception_info or {}))
        for each, result in zip(expectations, map(by_position.__getitem__, range(len(results))), strict=True)
    ]


@cache
def _context() -> EphemeralDataContext:
    """Not by `gx.get_context`, which would replace the caller's own context, a global."""
    return EphemeralDataContext(
        base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
    )


def _crash(report: Any) -> str | None:
    reports = [report] if "exception_message" in report else report.values()
    return (
        "; ".join(sorted({str(each["exception_message"]) for each in reports if each["raised_exception"]}))
        or None
    )


def suite_results(validation: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those of each table, as Great Expectations writes them. A day stored by an earlier release has none."""
    by_table, suites = defaultdict(list), []
    for record in validation.get("expectations", ()):
        if "result" in record:
            by_table[record["table"]].append(record["result"])
    for table, results in by_table.items():
        passed, total = sum(each["success"] for each in results), len(results)
        statistics = {
            "evaluated_expectations": total,
            "successful_expectations": passed,
            "unsuccessful_expectations": total - passed,
            "success_percent": 100 * passed / total,
        }
        suite = {"suite_name": table, "success": passed == total, "statistics": statistics}
        suites.append(suite | {"results": results, "meta": {"great_expectations_version": gx.__version__}})
    return suites


def validation_file(validation: Mapping[str, Any]) -> bytes:
    """A site's suite may list customers or phones itself, so only its headers and bounds are kept."""
    suites = json.loads(json.dumps(suite_results(validation)))
    for config in (result["expectation_config"] for suite in suites for result in suite["results"]):
        config["kwargs"] = {
            name: value
            for name, value in config["kwargs"].items()
            if _HARMLESS.fullmatch(name) or (name.endswith("_value") and isinstance(value, int | float))
        }
    content = {"success": all(suite["success"] for suite in suites), "validation_results": suites}
    return json.dumps(content, indent=2, ensure_ascii=False).encode() + b"\n"


def without_results(validation: Mapping[str, Any]) -> dict[str, Any]:
    """For the manifest, which Prefect is shown."""
    records = validation.get("expectations", ())
    return {
        **validation,
        "expectations": [{k: v for k, v in each.items() if k != "result"} for each in records],
    }
