"""What people read: driver sheets and phone pages, the workbook, the GeoJSON and the report."""

from concurrent.futures import ThreadPoolExecutor

from ....schemas.settings.sections import DocumentSettings
from .drivers import render_drivers_files
from .geojson import render_geojson
from .routes import routes_of
from .view import PlanView
from .web.report import render_report
from .wording import Wording
from .workbook.tabs import render_workbook

__all__ = ["PlanView", "render_documents"]


def render_documents(view: PlanView, settings: DocumentSettings) -> dict[str, bytes]:
    """Every document of one version, by its path in the version's folder."""
    say = Wording(settings.language, view.date, view.zone, view.is_closed)
    fleet = routes_of(view, say)
    routes = [route for route in fleet if route.stops]
    # Typesetting takes longest and lets go of the interpreter, so the rest is made meanwhile.
    with ThreadPoolExecutor(1) as pool:
        drivers = pool.submit(render_drivers_files, view, fleet, say, settings)
        others = {
            "routes.xlsx": render_workbook(view, routes, say, settings),
            "routes.geojson": render_geojson(view, routes, say),
            "report.html": render_report(view, routes, say, settings),
        }
    return drivers.result() | others
