"""The addresses of the upload API."""

from django.urls import path
from django.views.decorators.csrf import csrf_exempt

from terminals.uploads.received import HoldingsView
from terminals.uploads.views import UploadsView, UploadView

_send = UploadsView.as_view()

urlpatterns = [
    path("uploads/", _send),
    # A redirect would lose the body. The lambda keeps this spelling out of the schema.
    path("uploads", csrf_exempt(lambda request: _send(request))),
    path("uploads/<str:id>/", UploadView.as_view()),
    path("records/", HoldingsView.as_view()),
]
