from django.urls import include, path

from terminals.enrolment import EnrolmentView

urlpatterns = [
    path("enrolments/", EnrolmentView.as_view()),
    path("", include("terminals.uploads.urls")),
    path("", include("terminals.downloads.urls")),
    path("desk/", include("terminals.desk.urls")),
]
