from django.urls import path

from terminals.downloads import views
from terminals.downloads.messages import PAGES

urlpatterns = [
    *(path(f"downloads/{name}/", views.page_view(name).as_view()) for name in PAGES),
    path("downloads/<str:download>/acknowledgements/", views.AcknowledgementView.as_view()),
    path("time/", views.TimeView.as_view()),
]
