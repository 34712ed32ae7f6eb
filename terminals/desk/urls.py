from django.urls import path

from terminals.desk import views

urlpatterns = [
    path("", views.PollView.as_view()),
    path("jobs/<int:id>/attempts/", views.AttemptView.as_view()),
    path("jobs/<int:id>/seals/", views.SealView.as_view()),
    path("jobs/<int:id>/reports/", views.ReportView.as_view()),
    path("sims/<int:id>/challenges/", views.ChallengeView.as_view()),
    path("sims/<int:id>/reports/", views.SimReportView.as_view()),
]
