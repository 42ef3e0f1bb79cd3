"""The results of validation as Great Expectations' Data Docs, in one page that loads nothing."""

# pyright: reportPrivateImportUsage=false
from collections.abc import Mapping
from html import escape
from typing import Any

from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
from great_expectations.render.renderer import ValidationResultsPageRenderer
from great_expectations.render.view import DefaultJinjaPageView

from ..intake.validation import suite_results

# In place of the library's page, which takes its styles, scripts and logo from other hosts.
_PAGE = """<!DOCTYPE html><meta charset="utf-8"><title>Data Docs</title>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }
h2, h6 { font-size: 1.1em; margin: 1em 0 .2em }
table { border-collapse: collapse; width: 100% }
th, td { border-top: 1px solid #ccc; padding: .3em; text-align: left }
.badge { background: #eee; border-radius: 4px; padding: 0 .3em }
[data-toggle=collapse], .collapse { display: none }
.fa-check-circle::before { content: "✓ "; color: green } .fa-times::before { content: "✗ "; color: red }
.fa-exclamation-triangle::before { content: "⚠ "; color: darkorange }
</style>
"""
# Each section's first block is its heading, in which the library does not escape a header.
_SECTIONS = """{% for whole in sections %}<h2>{{ whole.section_name | e }}</h2>
{% set section_loop, section = loop, {"content_blocks": whole.content_blocks[1:]} %}{% include "section.j2" %}
{% endfor %}"""


def data_docs(validation: Mapping[str, Any]) -> bytes:
    """The suites that failed come first."""
    sections, page = DefaultJinjaPageView().env.from_string(_SECTIONS), _PAGE
    for suite in sorted(suite_results(validation), key=lambda suite: suite["success"]):
        results: Any = ExpectationSuiteValidationResultSchema().load(suite)
        for found in (each.result for each in results.results):  # in place of the cells
            found["partial_unexpected_list"] = [f"row {n}" for n in found["partial_unexpected_index_list"]]
        document = ValidationResultsPageRenderer().render(results).to_json_dict()
        page += f"<h1>{escape(suite['suite_name'])}</h1>{sections.render(document)}"
    return page.encode()
