"""One's own password and second step. They need no role, and no organisation."""

from base64 import b32encode
from textwrap import wrap
from typing import cast

from django.contrib import admin, messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters
from django_otp.plugins.otp_totp.models import TOTPDevice

from cardsys.staff import second_step, services
from cardsys.staff.models import Member
from cardsys.staff.screens.forms import ChangePasswordForm, CodeForm, OwnPasswordForm
from cardsys.ui import fragments, pages, screens

# Only the session that gave the password is shown the new device's key.
_OFFERED = "offered_device"


@admin.site.admin_view
@sensitive_post_parameters()
def password(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    form = ChangePasswordForm(user, request.POST or None)
    if form.is_valid():
        services.change_password(user, form.cleaned_data["new_password1"])
        update_session_auth_hash(request, user)
        messages.success(request, _("Your password is changed, and your other browsers are signed out."))
        return redirect("admin:index")
    owing = Member.objects.filter(user=user, must_change_password=True)
    why = owing.exists() and screens.paragraph(_("Your administrator knows your present password. Choose your own."))
    return screens.screen(request, _("Change password"), ("", why), ("", screens.form(request, form, _("save"))))


@admin.site.admin_view
@sensitive_post_parameters()
def authenticator(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    offered = second_step.device_of(user, confirmed=False)
    if offered and offered.pk == request.session.get(_OFFERED):
        return _enrolment(request, offered)
    is_on, form = second_step.device_of(user) is not None, OwnPasswordForm(user, request.POST or None)
    if form.is_valid():
        if is_on:
            second_step.remove(user)
        else:
            request.session[_OFFERED] = second_step.offer(user).pk
        return redirect(request.path)
    state = pages.badge(_("turned on"), "success") if is_on else pages.badge(_("turned off"), None)
    text = _("With it, signing in takes your password and a code from an authenticator app on your phone.")
    return screens.screen(
        request,
        _("Two-step sign-in"),
        ("", screens.stacked(state, screens.paragraph(text))),
        ("", screens.form(request, form, _("turn off") if is_on else _("set up"))),
    )


def _enrolment(request: HttpRequest, device: TOTPDevice) -> HttpResponse:
    import segno

    form = CodeForm(request.POST or None)
    if form.attempt(lambda: second_step.take(request, device, form.cleaned_data["code"])):
        return redirect(request.path)
    picture = segno.make(device.config_url).svg_data_uri(scale=5, light="white")
    steps = screens.stacked(
        screens.paragraph(_("Scan this with an authenticator app, or type in the key. Then give the app's code.")),
        fragments.render("staff/qr_code.html", picture=picture, text=_("QR code")),
        pages.code(" ".join(wrap(b32encode(device.bin_key).decode(), 4))),
    )
    return screens.screen(request, _("Two-step sign-in"), ("", steps), ("", screens.form(request, form, _("turn on"))))
