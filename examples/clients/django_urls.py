"""One page, which says who is signed in."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.urls import include, path


@login_required
def home(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"Hello, {getattr(request.user, 'email', '')}", content_type="text/plain")


urlpatterns = [path("", home), path("oidc/", include("mozilla_django_oidc.urls"))]
