"""What every room needs: wording, failures, logs, redaction, HTTP, buckets and child servers."""
