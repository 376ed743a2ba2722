"""The repair plan in the API: as JSON, and as the sheet for a meeting."""

from fastapi.responses import HTMLResponse

from fluewatch.engine.clock import HOUR
from fluewatch.maintenance.plan import plan_of
from fluewatch.maintenance.results import RepairPlan
from fluewatch.views.plan import PLAN_TITLE, meeting_section
from fluewatch.web.html.document import document_html
from fluewatch.web.routes.api import FURNACE, Asked, api_router
from fluewatch.web.routes.downloads import file_name, saved_as

router = api_router("maintenance")


@router.get(f"{FURNACE}/plan")
def plan(asked: Asked) -> RepairPlan:
    """When to repair or clean, and the wear. It is as of `to`, from all that is stored before."""
    last = asked.monitor.status(asked.name).watermark
    # The plan needs none of the period's own rows, so years of them are not read.
    start = asked.start or (last and min(asked.end or last, last) - HOUR)
    return plan_of(asked.monitor.history(asked.name, start, asked.end))


@router.get(f"{FURNACE}/plan.html", response_class=HTMLResponse)
def plan_sheet(asked: Asked) -> HTMLResponse:
    """The plan as one page to print."""
    sheet, site = meeting_section(asked.name, plan(asked)), asked.monitor.plant.site.name
    headers = saved_as(f"{file_name(asked.name, 'plan')}.html")
    return HTMLResponse(document_html(PLAN_TITLE, [sheet], site or ""), headers=headers)
