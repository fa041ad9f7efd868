"""Takes the user and their rights from guichet's headers."""

from collections.abc import Callable

from django.contrib.auth.middleware import RemoteUserMiddleware
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse

View = Callable[[HttpRequest], HttpResponse]


class RemoteUserHeaderMiddleware(RemoteUserMiddleware):
    """Reads the Remote-User header rather than the web server's REMOTE_USER variable."""

    header = "HTTP_REMOTE_USER"


def rights_from_groups(view: View) -> View:
    """Runs on every request, not only at sign-in, so that a lost group counts at once."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user, groups = request.user, request.headers.get("Remote-Groups", "").split(",")
        rights = ("staff" in groups, "admins" in groups)
        if isinstance(user, User) and (user.is_staff, user.is_superuser) != rights:
            user.is_staff, user.is_superuser = rights
            user.save(update_fields=["is_staff", "is_superuser"])
        return view(request)

    return middleware
