"""s3:// and gs:// URIs taken apart once, so that every client goes to the same server and key.

pyarrow reads, boto3 makes the conditional writes that pyarrow cannot, and deltalake has a client of its own.
"""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, quote, unquote, urlencode

# Options begin at a `?` that is followed by `name=`. Any other `?`, and every `#`, is part of the key.
_URI = re.compile(r"(s3|gs|gcs)://(?:([^/?]*)@)?([^/?]*)(.*?)(?:\?([^?/=]*=.*))?", re.S)


@dataclass(frozen=True)
class BucketUri:
    scheme: str
    bucket: str
    key: str
    options: dict[str, str] = field(repr=False)  # pyarrow's, such as endpoint_override and region
    credentials: tuple[str, ...] = field(repr=False)  # the key's id and its secret, if the URI has them

    @classmethod
    def parse(cls, location: str) -> "BucketUri | None":
        if not (found := _URI.fullmatch(location)):
            return None
        scheme, user, bucket, key, query = found.groups("")
        credentials = tuple(map(unquote, user.split(":", 1))) if user else ()
        return cls(scheme, bucket, key.strip("/"), dict(parse_qsl(query)), credentials)

    @property
    def path(self) -> str:
        return f"{self.bucket}/{self.key}".rstrip("/")

    @property
    def endpoint(self) -> str | None:
        """The URL of the server that stands in for Amazon's, if the URI or the environment names one."""
        if named := self.options.get("endpoint_override"):
            return named if "://" in named else f"{self.options.get('scheme', 'https')}://{named}"
        return _variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL") if self.scheme == "s3" else None

    @property
    def region(self) -> str | None:
        """None leaves it to Amazon to say. Another server's bucket must not be looked up there."""
        fallback = _variable("AWS_REGION", "AWS_DEFAULT_REGION") or "us-east-1"
        return self.options.get("region") or (fallback if self.scheme == "s3" and self.endpoint else None)

    def without_key(self) -> str:
        """The URI from which pyarrow makes the file system."""
        options = dict(self.options)
        if self.scheme == "s3" and self.endpoint:
            scheme, _, host = self.endpoint.rpartition("://")
            options |= {"scheme": scheme or "https", "endpoint_override": host.rstrip("/")}
            options["region"] = str(self.region)
        user = ":".join(quote(part, safe="") for part in self.credentials)
        query = urlencode(options, quote_via=quote)
        return f"{self.scheme}://{user and user + '@'}{quote(self.bucket)}{query and '?' + query}"

    def for_deltalake(self, region: str) -> dict[str, str]:
        """Its storage options. pyarrow has found the bucket's `region`."""
        options = {"max_retries": "2"}  # a scheduled run has longer waits of its own
        if self.scheme != "s3":
            return options | ({"google_base_url": self.endpoint} if self.endpoint else {})
        options |= dict(zip(("aws_access_key_id", "aws_secret_access_key"), self.credentials, strict=False))
        if endpoint := self.endpoint:
            options |= {"aws_endpoint_url": endpoint, "allow_http": str(endpoint.startswith("http:"))}
        return options | ({"aws_region": region} if region else {})


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)
