from django.urls import path

from terminals.api import UploadsView, UploadView

urlpatterns = [path("uploads/", UploadsView.as_view()), path("uploads/<str:id>/", UploadView.as_view())]
