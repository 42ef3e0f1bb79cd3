"""What people read: driver sheets, the workbook, the GeoJSON and the report."""

from ...schemas.settings.documents import DocumentSettings
from .view import PlanView

__all__ = ["PlanView", "render_documents"]


def render_documents(view: PlanView, settings: DocumentSettings) -> dict[str, bytes]:
    """Every document of one version, by its path in the version's folder."""
    return {}
