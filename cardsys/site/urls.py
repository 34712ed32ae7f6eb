from django.contrib import admin
from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.urls import include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView

from cardsys.api import screens as api_screens
from cardsys.backoffice import _date_check, _policy_questions, audit, checklist, day_close
from cardsys.desk import urls as desk_urls
from cardsys.desk.screens import search
from cardsys.holders.screens import overview, personal
from cardsys.journal.models import Organisation
from cardsys.reports import screens, statement_screens
from cardsys.site import error_pages, wiring
from cardsys.staff import confinement

wiring._load_all()
admin.autodiscover()

handler400 = error_pages.bad_request
handler403 = error_pages.forbidden
handler404 = error_pages.not_found
handler500 = error_pages.server_error


def health(request: HttpRequest) -> JsonResponse:
    """Ready means that an upload could be stored. That needs the database, but not Redis."""
    try:
        Organisation.objects.exists()
    except DatabaseError:
        return JsonResponse({"ready": False}, status=503)
    return JsonResponse({"ready": True})


_counter = [
    *desk_urls.urlpatterns,
    path("holders/<int:holder_id>/export/", personal.export, name="export"),
    path("holders/<int:holder_id>/erase/", personal.erase, name="erase"),
]

urlpatterns = [
    # Routes are tried in order, and terminals make nearly all the requests.
    path("api/v1/", include("terminals.online.urls")),
    path("api/v1/", include("terminals.urls")),
    path("api/v1/", include("cardsys.api.urls")),
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("admin/desk/", include("cardsys.issuance.screens.urls")),
    path("admin/api-tokens/", api_screens.overview, name="api_tokens"),
    path("admin/api-tokens/<int:token_id>/revoke/", api_screens.revoke, name="api_token_revoke"),
    path("admin/approve/", include("cardsys.approvals.urls")),
    path("admin/audit/", audit.page, name="audit"),
    path("admin/bills/", include("cardsys.bills._urls")),
    path("admin/books/", include("cardsys.trail.urls")),
    path("admin/card-office/", include("cardsys.card_office.urls")),
    path("admin/counter/", include((_counter, desk_urls.app_name))),
    path("admin/date/", _date_check.page, name="date_check"),
    path("admin/day-close/", day_close.overview, name="day_close"),
    path("admin/day-close/confirm/", day_close.confirm, name="day_close_confirm"),
    path("admin/grants/", include("cardsys.subsidies.urls")),
    path("admin/guardians/", include("cardsys.guardians._urls")),
    path("admin/holders/<int:holder_id>/", overview.holder_page, name="holder"),
    path("admin/imports/", include("cardsys.imports.urls")),
    path("admin/money-out/", include("cardsys.treasury.urls")),
    path("admin/organisations/<int:organisation_id>/enter/", confinement.switch, name="switch"),
    path("admin/bank-refunds/", include("cardsys.bank_refunds._urls")),
    path("admin/payer-refunds/", include("cardsys.payer_refunds._urls")),
    path("admin/photos/", include("cardsys.photos._urls")),
    path("admin/platforms/", include("cardsys.online.urls")),
    path("admin/psams/", include("cardsys.psams._urls")),
    path("admin/register/", include("cardsys.registry.urls")),
    path("admin/reports/", screens.catalogue, name="reports"),
    path("admin/reports/<str:name>/", screens.report, name="report"),
    path("admin/statements/", statement_screens.statement, name="statements"),
    path("admin/statements/payouts/", statement_screens.payouts, name="statement_payouts"),
    path("admin/statements/purchases/", statement_screens.purchases, name="statement_purchases"),
    path("admin/search/", search.results, name="search"),  # It hides unfold's own, which has this address.
    path("admin/self-service/", include("cardsys.portal.admin_urls")),
    path("admin/sims/", include("cardsys.simstock.urls")),
    path("admin/gates/", include("cardsys.access.urls")),
    path("admin/spending/", include("cardsys.limits.urls")),
    path("admin/start/", checklist.page, name="checklist"),
    path("admin/start/policy/", _policy_questions.page, name="policy_questions"),
    path("admin/takeover/", include("cardsys.takeover._urls")),
    path("admin/tills/", include("cardsys.tills._urls")),
    path("admin/top-ups/", include("cardsys.top_ups._urls")),
    path("admin/years/", include("cardsys.years._urls")),
    path("admin/", include("cardsys.staff.urls")),
    path("admin/", include("terminals.admin_urls")),
    path("admin/", admin.site.urls),
    path("api/v1/schema/", SpectacularJSONAPIView.as_view(), name="api_schema"),
    path("healthz", health),
    path("i18n/", include("django.conf.urls.i18n")),
    path("me/<int:organisation_id>/family/", include("cardsys.guardians.pages._urls")),
    path("me/", include("cardsys.portal.urls")),
]
